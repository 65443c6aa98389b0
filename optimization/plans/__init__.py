"""Plans for a stored building: gathers the problem from its records, and keeps what was decided."""
