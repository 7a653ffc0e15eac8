"""The best return on risk-adjusted capital."""
