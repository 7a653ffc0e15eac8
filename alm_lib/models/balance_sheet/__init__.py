"""Capital, investments and reinsurance for a multi-line insurer."""
