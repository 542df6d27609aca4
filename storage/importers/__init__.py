"""Other programs' files. A new format is one module, and one line in `reading.READERS`."""
