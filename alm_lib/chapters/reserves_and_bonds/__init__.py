"""One triangle's reserve, its value, and the bonds that stand behind it."""
