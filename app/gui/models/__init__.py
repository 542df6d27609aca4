"""What the windows show, decided without Qt."""
