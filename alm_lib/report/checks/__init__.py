"""Each chapter's evidence and scoring, where it is too long for a notebook cell."""
