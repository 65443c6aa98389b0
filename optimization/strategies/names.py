from enum import StrEnum

from tenants.errors import Refusal, suggest


class Strategy(StrEnum):
    """The names are public."""

    GRID_ONLY = "grid-only"
    SOLAR_ONLY = "solar-only"
    UNCOORDINATED = "uncoordinated"
    NIGHT_CHARGING = "night-charging"
    HOUSEHOLDS = "households"
    INTERNAL_PRICES = "internal-prices"
    WEIGHTED_IMPORTS = "weighted-imports"
    LEAST_COST = "least-cost"
    HINDSIGHT = "hindsight"

    @classmethod
    def named(cls, name: str) -> "Strategy":
        if name not in list(cls):
            raise Refusal.because(
                "no_such_strategy",
                "There is no strategy '{name}'.{hint} The strategies are: {known}.",
                name=name,
                hint=suggest(name, cls),
                known=", ".join(cls),
            )
        return cls(name)

    @property
    def follows_rules(self) -> bool:
        """It needs neither a solver nor a forecast."""
        return self in (Strategy.GRID_ONLY, Strategy.SOLAR_ONLY, Strategy.UNCOORDINATED, Strategy.NIGHT_CHARGING)

    @property
    def needs_unit_loads(self) -> bool:
        return self in (Strategy.HOUSEHOLDS, Strategy.INTERNAL_PRICES)

    @property
    def summary(self) -> str:
        return SUMMARIES[self]


SUMMARIES = {
    Strategy.GRID_ONLY: "No solar and no battery. Cars and other loads start as soon as they can.",
    Strategy.SOLAR_ONLY: "Solar but no battery. Cars and other loads start as soon as they can.",
    Strategy.UNCOORDINATED: "The battery fills from spare solar and in the cheapest hours, and covers the dearest.",
    Strategy.NIGHT_CHARGING: "Cars charge after midnight and supply the evening; the battery charges in daylight.",
    Strategy.HOUSEHOLDS: "Each household plans its own car and an equal share of the solar and the battery.",
    Strategy.INTERNAL_PRICES: "The least cost, counting the strata's own prices and each unit's battery allowance.",
    Strategy.WEIGHTED_IMPORTS: "The least import, counted more heavily when the building's load is high.",
    Strategy.LEAST_COST: "The building's least cost, planned each day on forecasts.",
    Strategy.HINDSIGHT: "The least cost with the future known: a bound that no real controller reaches.",
}
