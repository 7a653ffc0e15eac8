"""One module per decision problem."""
