"""Files for other programs. A new format is one module, and one line in `writing.FORMATS`."""
