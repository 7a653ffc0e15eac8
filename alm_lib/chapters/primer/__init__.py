"""The primer on tails and dependence."""
