"""Settles a stored building over a run of days, and keeps what later runs and pages reuse."""
