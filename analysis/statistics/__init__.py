"""Group statistics: tidy tables in, tidy tables out."""
