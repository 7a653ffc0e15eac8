"""Rebalancing a portfolio under CVaR limits, with trading costs."""
