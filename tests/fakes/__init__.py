"""Fake devices, and the other stand-ins that tests share."""
