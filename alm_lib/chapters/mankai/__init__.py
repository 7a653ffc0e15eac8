"""Mankai and Bruneau: the best return on capital."""
