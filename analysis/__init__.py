"""A recording in; tables, figures and statistics out."""
