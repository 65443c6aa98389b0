"""The parts of a plan's JSON that bear on prices, in every version of the standard. Prices are dollars without GST."""

import json
import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AliasChoices, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from billing.tariffs.bands import DAY_GROUPS, DAY_TYPES
from tenants.messages import Message
from tenants.tables.files import InputFile, decode, printable
from tenants.tables.table import fold
from tenants.timeline import MINUTES_PER_DAY

DAYS_OF_WORD = {day: (day,) for day in DAY_TYPES[:7]} | {
    "wee": DAY_GROUPS["weekday"],
    "bus": DAY_GROUPS["weekday"],
    "pub": ("holiday",),
}


def _days(given: Any) -> list[str]:
    """A list such as MON and PUBLIC_HOLIDAYS, or the first version's flags for weekdays, saturday and sunday."""
    names = [name for name, applies in given.items() if applies] if isinstance(given, dict) else given
    if not isinstance(names, list) or any(fold(str(name))[:3] not in DAYS_OF_WORD for name in names):
        raise ValueError("it is not a list of days such as MON")
    groups = (DAY_GROUPS["weekend"] if "end" in name.lower() else DAYS_OF_WORD[fold(name)[:3]] for name in names)
    return [day for group in groups for day in group]


def _minute(given: Any) -> int:
    """19:59 is the last minute of a window that ends at 20:00, and 07:01 the first of one that starts at 07:00."""
    time = re.match(r"T?(2[0-4]|[01]?[0-9]):?([0-5][0-9])", str(given))
    if not time:
        raise ValueError("it is not a time such as 19:59")
    minute = int(time[1]) * 60 + int(time[2])
    return (minute + {4: 1, 1: -1}.get(minute % 5, 0)) % MINUTES_PER_DAY


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, dict) else given


def _without_nulls(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    return {key: value for key, value in pairs if value is not None}


Dollars = Annotated[Decimal, Field(allow_inf_nan=False, ge=-500, le=500)]
Quantity = Annotated[Decimal, Field(allow_inf_nan=False, ge=0, le=10**12)]
Minute = Annotated[int, BeforeValidator(_minute)]
MonthDay = Annotated[str, Field(pattern=r"^[01][0-9]-[0-3][0-9]$")]
Text = Annotated[str, BeforeValidator(lambda given: printable(" ".join(str(given).split())))]


class Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    display_name: Text = ""
    description: Text = ""
    type: Text = ""

    @property
    def label(self) -> str:
        return self.display_name or self.type.replace("_", " ").capitalize()


class Times(Part):
    days: Annotated[tuple[str, ...], BeforeValidator(_days)] = ()
    start_time: Minute = 0
    end_time: Minute = 0


class Step(Part):
    unit_price: Dollars
    volume: Quantity | None = None
    measure_unit: str = "KWH"


class Rate(Part):
    rates: tuple[Step, ...] = ()
    amount: Dollars | None = None  # the one price of a feed-in tariff, in early versions
    period: str = "P1Y"
    times: tuple[Times, ...] = Field((), validation_alias=AliasChoices("timeOfUse", "timeVariations"))


class Demand(Times):
    amount: Dollars
    measure_unit: str = "KW"
    min_demand: Quantity = Decimal(0)
    max_demand: Quantity | None = None
    measurement_period: str = "MONTH"
    charge_period: str = "DAY"


class Period(Part):
    start_date: MonthDay = "01-01"
    end_date: MonthDay = "12-31"
    time_zone: str = ""
    daily: Dollars | None = Field(None, validation_alias=AliasChoices("dailySupplyCharge", "dailySupplyCharges"))
    banded_daily_supply_charges: tuple[Step, ...] = ()
    single_rate: Rate | None = None
    time_of_use_rates: tuple[Rate, ...] = ()
    demand_charges: tuple[Demand, ...] = ()


class FeedIn(Part):
    scheme: str = ""
    payer_type: str = ""
    end_date: str = "9999"
    single_tariff: Rate | None = None
    time_varying_tariffs: Annotated[tuple[Rate, ...], BeforeValidator(_listed)] = ()


class Contract(Part):
    tariff_period: Annotated[tuple[Period, ...], Field(min_length=1, max_length=50)]
    time_zone: str = "AEST"
    variation: Text = ""
    solar_feed_in_tariff: tuple[FeedIn, ...] = ()
    controlled_load: Annotated[tuple[Part, ...], BeforeValidator(_listed)] = ()
    discounts: tuple[Part, ...] = ()
    fees: tuple[Part, ...] = ()
    incentives: tuple[Part, ...] = ()
    green_power_charges: tuple[Part, ...] = ()
    eligibility: tuple[Part, ...] = ()


class Plan(Part):
    plan_id: Text = ""
    brand_name: Text = ""
    effective_from: str = ""
    electricity_contract: Contract
    metering_charges: tuple[Part, ...] = ()


def read_plan(file: InputFile) -> Plan:
    text = re.sub(r"^```.*$", "", decode(file), flags=re.MULTILINE)
    try:
        document = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_nulls)
    except json.JSONDecodeError as error:
        raise file.refusal(
            Message("not_json", "it is not JSON: {problem}.", problem=error.msg.lower()), error.lineno
        ) from None
    except (ValueError, RecursionError, ArithmeticError):
        raise file.refusal(Message("unreadable_json", "it is not JSON that can be read.")) from None
    data = document.get("data", document) if isinstance(document, dict) else None
    if not isinstance(data, dict) or "electricityContract" not in data:
        if isinstance(data, dict) and (data.get("fuelType") == "GAS" or "gasContract" in data):
            raise file.refusal(Message("gas_plan", "it is a plan for gas (its fuelType is GAS), not for electricity."))
        raise file.refusal(
            Message("no_contract", "it has no electricityContract. Give one plan's detail, not a list of plans.")
        )
    try:
        return Plan.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
        raise file.refusal(
            Message(
                "bad_plan", "{key}: {problem}.", key=place[1:], problem=problem["msg"].removeprefix("Value error, ")
            )
        ) from None
