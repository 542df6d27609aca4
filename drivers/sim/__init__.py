"""A simulated participant, muscle and amplifier."""
