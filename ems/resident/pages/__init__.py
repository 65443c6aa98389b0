"""The resident's pages. They need no JavaScript."""
