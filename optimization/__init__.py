"""Plans for the equipment: forecasts, the model, strategies and studies."""
