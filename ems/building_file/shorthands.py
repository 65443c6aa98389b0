"""Rewrites the file's short forms as the plain entries that they stand for."""

from datetime import date

from billing.tariffs.presets import EXPORT_PRESETS, TARIFF_PRESETS, Preset, find_preset
from ems.building_file.entries import Entries, Entry
from ems.building_file.sections import DAY_KEYS, KEY_OF_FIELD
from tenants.errors import Refusal
from tenants.messages import Message
from tenants.roles import Role


def expand(entries: Entries) -> None:
    _expand_presets(entries, "tariffs", TARIFF_PRESETS, ["supply_tariff", "resident_tariff", "reference_tariff"])
    _expand_presets(entries, "export_tariffs", EXPORT_PRESETS, ["export_tariff"])
    _expand_chargers(entries)
    entries["sharing"] = entries["sharing"] or [Entry("[sharing]", {})]


def _expand_presets(entries: Entries, section: str, presets: dict[str, Preset], strata_keys: list[str]) -> None:
    """`preset = "…"` stands for a version each year, and so does a preset's name in [strata]."""
    strata = entries["strata"][0]
    for key in strata_keys:
        code = strata.values.get(key)
        if isinstance(code, str) and code in presets and all(_code_of(e) != code for e in entries[section]):
            entries[section].append(Entry(strata.place, {"code": code, "preset": code}))
    entries[section] = [version for entry in entries[section] for version in _versions(entry, presets)]


def _code_of(entry: Entry) -> object:
    return entry.values.get("code", entry.values.get("preset"))


def _versions(entry: Entry, presets: dict[str, Preset]) -> list[Entry]:
    if "preset" not in entry.values:
        return [entry]
    for key, value in entry.values.items():
        if key not in ("code", "preset", "from", "to"):
            raise entry.refusal(
                Message("key_with_preset", "cannot be given with a preset. Write the bands out to change one."), key
            )
        if key in ("from", "to") and type(value) is not date:
            raise entry.refusal(Message("needs_date", "must be a date such as 2025-07-01, without quotes."), key)
    name = str(entry.values["preset"])
    try:
        versions = find_preset(name, presets).versions(entry.values.get("from"), entry.values.get("to"))
    except Refusal as refusal:
        raise entry.refusal(refusal.message, "preset") from None
    code = entry.values.get("code", name)
    return [
        Entry(entry.place, {"code": code} | {KEY_OF_FIELD.get(field, field): value for field, value in row.items()})
        for row in versions
    ]


def _expand_chargers(entries: Entries) -> None:
    """An `ev` meter that names no charger is a charger of its own, and `account` names a charger's driver."""
    chargers = {str(entry.values.get("code")): entry for entry in entries["chargers"]}

    def give_driver(meter: Entry) -> None:
        charger = chargers.get(str(meter.values["charger"]))
        account = meter.values.pop("account", None)
        if charger and "to" in charger.values and account is not None and _follows_on(meter, charger.values["to"]):
            # The driver's days ran with the charger's first meter, and go on with its replacement.
            del charger.values["to"]
            if "to" in meter.values:
                charger.values["to"] = meter.values["to"]
        if charger and account is not None and charger.values.setdefault("account", account) != account:
            raise meter.refusal(
                Message(
                    "charger_taken", "its charger is already that of '{account}'.", account=charger.values["account"]
                ),
                "account",
            )

    for meter in entries["meters"]:
        if meter.values.get("role") == Role.EV:
            if "charger" not in meter.values:
                code = meter.values["charger"] = meter.values.get("code")
                if str(code) not in chargers:
                    chargers[str(code)] = Entry(meter.place, {"code": code})
                    entries["chargers"].append(chargers[str(code)])
                    if "was" in meter.values:
                        chargers[str(code)].values["was"] = meter.values["was"]
                    if "account" in meter.values:
                        # The driver is an EV user only while the meter is in service.
                        chargers[str(code)].values |= {k: meter.values[k] for k in DAY_KEYS if k in meter.values}
            give_driver(meter)
    for meter in entries["meters"]:
        if meter.values.get("role") == Role.EV_DISCHARGE:
            if "charger" not in meter.values:
                meter.values["charger"] = _only_charger_of(meter, chargers)
            give_driver(meter)
        elif "account" in meter.values:
            raise meter.refusal(
                Message("account_on_meter", "only an 'ev' or 'ev_discharge' meter has an account."), "account"
            )

    for charger in entries["chargers"]:
        driver = {key: charger.values.pop(key) for key in ("account", *DAY_KEYS) if key in charger.values}
        if driver:
            entries["charger_drivers"].append(Entry(charger.place, {"charger": charger.values.get("code")} | driver))


def _follows_on(meter: Entry, last_day: object) -> bool:
    first_day = meter.values.get("from")
    if not (meter.values["role"] == Role.EV and type(first_day) is date and type(last_day) is date):
        return False
    return 0 <= (first_day - last_day).days <= 1


def _only_charger_of(meter: Entry, chargers: dict[str, Entry]) -> str:
    account = meter.values.get("account")
    candidates = [code for code, charger in chargers.items() if charger.values.get("account") == account]
    if len(candidates) != 1:
        raise meter.refusal(
            Message("which_charger", "say which charger it belongs to: give the code of its charger or 'ev' meter."),
            "charger",
        )
    return candidates[0]
