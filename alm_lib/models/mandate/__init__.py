"""The limits that a portfolio must respect, and which of them clash when none can."""
