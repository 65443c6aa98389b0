"""Retailers' plans as the Consumer Data Right publishes them, turned into tariffs."""
