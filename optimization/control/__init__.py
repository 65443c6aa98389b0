"""What the equipment is told, and what it then does when the real load and sun arrive."""
