"""Timings against other optimisers. `make bench` runs them all."""
