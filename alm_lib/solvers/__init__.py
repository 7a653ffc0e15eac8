"""Optimisers: the fast ones, and the textbook formulations they are tested against."""
