"""Price histories: their checks, and the scenarios that they give."""
