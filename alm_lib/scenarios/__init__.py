"""Scenario generation: marginals, copulas, historical windows and repeated experiments."""
