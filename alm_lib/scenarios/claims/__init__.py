"""Claims from histories, lists and models, and the layers that cover them."""
