"""Tariffs and export rates, and how one becomes an array of prices."""
