"""The five papers' cases, rebuilt from what each one states. None of them publishes its hourly data."""
