"""Many sessions: each analysed, then pooled."""
