"""Claims reserves, and how far they may move in a year."""
