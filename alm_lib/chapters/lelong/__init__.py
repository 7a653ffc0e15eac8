"""Lelong, Maume-Deschamps and Thevenot: how far a sample optimum can be trusted."""
