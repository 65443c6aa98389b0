"""Charging sessions: reading a charger's file, judging each session, and the review of those that are held."""
