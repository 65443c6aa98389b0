"""The demonstration: a sample building, run for a summer month."""
