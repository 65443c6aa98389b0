from collections.abc import Container
from datetime import date


def holidays_in(region: str) -> Container[date] | None:
    """The public holidays of a region such as AU-WA, or None where they are not known."""
    import holidays

    country, _, subdivision = region.partition("-")
    try:
        return holidays.country_holidays(country, subdiv=subdivision or None)
    except (NotImplementedError, AttributeError, TypeError):
        return None
