"""The papers' methods on a reader's own balance sheet."""
