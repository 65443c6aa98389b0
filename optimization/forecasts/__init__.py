"""Forecasts of load, solar and cars. Each is given only what was known before the day that it forecasts."""
