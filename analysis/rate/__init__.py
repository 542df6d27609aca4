"""Rate of force development and of EMG rise, after Josephson and Knight."""
