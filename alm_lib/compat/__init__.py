"""What programs and notebooks written for an earlier release need, and nothing else does."""
