"""What the paper prints, held against our results."""
