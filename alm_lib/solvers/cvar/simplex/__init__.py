"""A compiled simplex method that works in the space of the decisions, not of the scenarios.

With the VaR threshold as variable 0, the Rockafellar-Uryasev function is piecewise linear, with
one kink per scenario. A vertex is fixed by as many hyperplanes (bounds, rows, kinks) as there are
variables, so the basis stays small however many scenarios there are, and one step can cross
many kinks, as in Barrodale and Roberts' method for least absolute deviations.

Numba compiles this package on first use and caches the result. The code sticks to plain loops
because array expressions multiply the compile time. Its cache does not see an edit in a function's
imported helpers, so delete this folder's __pycache__ after changing one.
"""
