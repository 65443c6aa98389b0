"""Decides whose a session is, and whether it can have happened."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime

from tenants.metering.models import ChargingSession
from tenants.metering.series import MWH_PER_KWH
from tenants.models import ChargerDriver, Strata, Vehicle
from tenants.tables.table import fold

Status = ChargingSession.Status

UNRATED_CHARGER_KW = 50
POWER_MARGIN = 1.1
# Files round their times to the minute.
SLACK_SECONDS = 120
# Stands for the connector where a file gives only a garage, in which many cars charge at once.
ANY_CONNECTOR = "*"


def impossibility(session: ChargingSession) -> str:
    """Why the session cannot be billed as it stands, whoever its driver is; or nothing."""
    energy_kwh = session.energy_mwh / MWH_PER_KWH
    if energy_kwh < 0:
        return "Its energy is negative: the charger's register may have restarted."
    if session.ended_at is None:
        return "It has no end."
    seconds = session.ended_at.timestamp() - session.started_at.timestamp()
    if seconds <= 0:
        return "It does not end after it starts."
    power_kw = session.charger.power_kw
    if energy_kwh > (power_kw or UNRATED_CHARGER_KW) * POWER_MARGIN * (seconds + SLACK_SECONDS) / 3600:
        charger = (
            f"a {power_kw:g} kW charger" if power_kw else f"{UNRATED_CHARGER_KW} kW (the charger's power is not set)"
        )
        return f"{energy_kwh:g} kWh in {seconds / 3600:.1f} hours is more than {charger} can give."
    return ""


def _bare(tag: str) -> str:
    """04:12:B3 and 0412b3 are one tag."""
    return fold(tag).replace("-", "")


class Judge:
    def __init__(self, strata: Strata, now: datetime) -> None:
        self.strata, self.now = strata, now
        self.cars_by_tag: dict[str, list[Vehicle]] = defaultdict(list)
        self.cars_by_code: dict[str, list[Vehicle]] = defaultdict(list)
        for car in strata.vehicles.all():
            for cars, name in ((self.cars_by_tag, _bare(car.rfid_tag)), (self.cars_by_code, fold(car.code))):
                if name:
                    cars[name].append(car)
        self.own_drivers = list(ChargerDriver.objects.filter(charger__strata=strata))
        self.by_code: dict[str, int] = {}
        self.by_name: dict[str, set[int]] = defaultdict(set)
        for account in strata.accounts.all():
            self.by_code[account.code] = account.pk
            for name in (account.code, account.email, account.name):
                self.by_name[fold(name)].add(account.pk)

    def judge(self, sessions: Sequence[ChargingSession], others: Sequence[ChargingSession]) -> None:
        """Sets each session's account, status and reason. `others` are the stored ones that stay as they are."""
        accepted: dict[tuple[int, str], list[tuple[datetime, datetime]]] = defaultdict(list)

        def socket(session: ChargingSession) -> list[tuple[datetime, datetime]]:
            is_garage = session.connector == ANY_CONNECTOR
            return accepted[
                session.charger_id, f"*{session.driver}{session.rfid_tag}" if is_garage else session.connector
            ]

        for other in others:
            if other.status == Status.ACCEPTED and other.ended_at:
                socket(other).append((other.started_at, other.ended_at))
        for session in sorted(sessions, key=lambda session: session.started_at):
            session.account_id, whose = self._driver(session)
            session.reason = self._fault(session, socket(session)) or whose
            session.status = Status.HELD if session.reason else Status.ACCEPTED
            if session.reason and session.reported_mwh == 0 and session.ended_at:
                session.status, session.reason = Status.REJECTED, "It has no energy to bill."
            if session.status == Status.ACCEPTED and session.ended_at and session.energy_mwh:
                socket(session).append((session.started_at, session.ended_at))

    def _fault(self, session: ChargingSession, busy: list[tuple[datetime, datetime]]) -> str:
        if session.reported_mwh is None:
            return "Its energy is not given."
        if (fault := impossibility(session)) or session.ended_at is None:
            return fault
        if session.ended_at > self.now:
            return "It ends in the future."
        for start, end in busy:
            if start < session.ended_at and session.started_at < end:
                shared = min(end, session.ended_at) - max(start, session.started_at)
                if shared.total_seconds() > SLACK_SECONDS or start == session.started_at:
                    return f"It overlaps the session from {start.astimezone(self.strata.zone):%Y-%m-%d %H:%M}."
        return ""

    def _driver(self, session: ChargingSession) -> tuple[int | None, str]:
        day = self.strata.local_day(session.started_at)

        def holds(row: Vehicle | ChargerDriver) -> bool:
            return (row.valid_from or date.min) <= day <= (row.valid_to or date.max)

        def by_vehicle(tag: str, code: str = "") -> set[int]:
            cars = [*self.cars_by_tag.get(_bare(tag), ()), *self.cars_by_code.get(fold(code), ())]
            return {car.account_id for car in cars if holds(car)}

        tag, driver = session.rfid_tag, session.driver
        by_tag = by_vehicle(tag)
        by_driver = {self.by_code[driver]} if driver in self.by_code else set()
        if fold(driver) and not by_driver:
            by_driver = self.by_name.get(fold(driver)) or by_vehicle(driver, driver)
        accounts = by_tag & by_driver or by_tag | by_driver
        if not tag and not driver:
            accounts = {
                own.account_id for own in self.own_drivers if own.charger_id == session.charger_id and holds(own)
            }
        if len(accounts) == 1:
            return accounts.pop(), ""
        named = " and ".join(f"{what} '{name}'" for what, name in (("tag", tag), ("driver", driver)) if name)
        if accounts:
            return None, f"More than one account fits its {named}."
        return None, f"No account has its {named}." if named else "It names no driver and no tag."
