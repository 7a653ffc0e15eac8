"""Yield curves, stated or read from files."""
