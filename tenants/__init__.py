"""Buildings, their people and their equipment."""
