"""How closely force followed its target."""
