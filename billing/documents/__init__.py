"""What every PDF shares: the renderer, charts and the way figures are written."""
