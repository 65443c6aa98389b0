"""What every request passes through: the server, limits, headers and error pages."""
