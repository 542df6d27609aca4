"""Devices behind one small interface, and the rig files that describe them."""
