"""Funding a cash flow at the least cost, capital included."""
