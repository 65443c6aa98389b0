from billing.tariffs.bands import Band, parse_windows
from billing.tariffs.presets import Preset
from billing.tariffs.pricing import Schedule, TariffVersion


def preset_schedule(code: str, preset: Preset) -> Schedule:
    """A preset's prices, without storing them on a building."""
    versions = (
        TariffVersion(
            row["valid_from"],
            row["valid_to"],
            parse_windows(Band, row["bands"]),
            **{name: row[name] for name in ("daily_cents", "daily_cap_kwh") if name in row},
        )
        for row in preset.versions()
    )
    return Schedule(code, tuple(versions))
