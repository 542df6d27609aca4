"""Motor units and conduction velocity in ballistic steps, after Monteiro."""
