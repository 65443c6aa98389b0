"""The sharing rule as arithmetic: arrays in, lines out. Imports no Django."""
