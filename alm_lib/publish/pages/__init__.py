"""From executed notebooks to pages, on the site or on their own."""
