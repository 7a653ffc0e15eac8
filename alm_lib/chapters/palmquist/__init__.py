"""Palmquist, Uryasev and Krokhmal: rebalancing under a CVaR limit, with trading costs."""
