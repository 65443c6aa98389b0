"""The ways to run a building. Each turns a problem into a schedule and the orders that carry it out."""
