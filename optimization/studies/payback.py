DAYS_PER_YEAR = 365


def payback_years(capital_dollars: float, daily_saving_dollars: float) -> float | None:
    """The simple payback, with no interest and no change in prices. None if it never pays back."""
    return capital_dollars / (daily_saving_dollars * DAYS_PER_YEAR) if daily_saving_dollars > 0 else None
