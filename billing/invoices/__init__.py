"""Invoices: drafts, what they print, issuing and corrections."""
