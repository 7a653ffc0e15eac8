"""The chapter's tables and figures, with the prose that quotes them."""
