"""Asimit, Badescu, Siu and Zinchenko: the least capital under a limit on ruin."""
