"""Copies a whole installation into one file and back, between any two databases and into later releases."""
