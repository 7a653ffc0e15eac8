"""The chapter's tables and figures, with the sentences that quote them."""
