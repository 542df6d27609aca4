"""The dialog in which a lab sets up its rig."""
