"""A linear cost under a limit on the probability of ruin."""
