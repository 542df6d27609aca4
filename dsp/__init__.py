"""Arrays in, arrays out, and the few types that every layer shares. No files, no threads."""
