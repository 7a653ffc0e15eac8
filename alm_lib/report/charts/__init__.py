"""Charts too long to sit in a notebook cell."""
