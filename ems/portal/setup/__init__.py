"""Pages that set a building up."""
