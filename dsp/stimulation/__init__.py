"""Finds stimulus pulses in EMG, and removes them."""
