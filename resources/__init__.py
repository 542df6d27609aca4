"""Built-in protocols, rigs and electrode grids, as data."""
