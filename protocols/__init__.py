"""What a protocol is and how it runs. No threads, no wall clock."""
