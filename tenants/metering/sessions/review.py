"""What a person decides about a charging session."""

from datetime import datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet

from tenants import log
from tenants.errors import Refusal, no_such
from tenants.metering.formats.units import LARGEST_READING
from tenants.metering.models import ChargingSession
from tenants.metering.series import MWH_PER_KWH
from tenants.metering.sessions.judging import Judge, Status, impossibility
from tenants.models import Strata


def held_sessions(strata: Strata) -> QuerySet[ChargingSession]:
    return strata.charging_sessions.filter(status=Status.HELD).select_related("charger", "account")


@transaction.atomic
def accept_session(
    strata: Strata,
    session_id: int,
    *,
    now: datetime,
    account_code: str | None = None,
    energy_kwh: Decimal | None = None,
    ended_at: datetime | None = None,
) -> ChargingSession:
    """With any corrections. It must then have a driver, and be within what its charger can give."""
    session = _locked(strata, session_id)
    if account_code is not None:
        accounts = {account.code: account for account in strata.accounts.all()}
        if account_code not in accounts:
            raise no_such("account", account_code, accounts, owner=strata.code)
        session.account = accounts[account_code]
    if energy_kwh is not None:
        if not (energy_kwh.is_finite() and 0 <= energy_kwh <= LARGEST_READING):
            raise Refusal.because("bad_energy", "A session's energy must be a number of kWh, and not negative.")
        session.energy_mwh = round(energy_kwh * MWH_PER_KWH)
    session.ended_at = ended_at or session.ended_at
    if fault := impossibility(session):
        raise Refusal.because(
            "impossible_session",
            "Session {session_id} cannot be accepted. {fault} Correct its energy or its end, or reject it.",
            session_id=session_id,
            fault=fault,
        )
    if session.source_id and session.reported_mwh is None and not session.reviewed_at and energy_kwh is None:
        raise Refusal.because("no_energy", "Session {session_id} has no energy. Give its kWh.", session_id=session_id)
    if session.account_id is None:
        raise Refusal.because(
            "no_driver", "Session {session_id} has no driver. Give the account that pays for it.", session_id=session_id
        )
    return _decided(session, Status.ACCEPTED, "", now)


@transaction.atomic
def reject_session(strata: Strata, session_id: int, *, now: datetime) -> ChargingSession:
    session = _locked(strata, session_id)
    return _decided(session, Status.REJECTED, session.reason or "Rejected in review.", now)


@transaction.atomic
def recheck_sessions(strata: Strata, *, now: datetime) -> int:
    """Judges the held sessions again, as after a tag was added to a vehicle. Returns how many are now accepted."""
    strata.lock()
    held = list(held_sessions(strata).filter(source__isnull=False, reviewed_at__isnull=True))
    if not held:
        return 0
    before = [(session.account_id, session.reason) for session in held]
    accepted = strata.charging_sessions.filter(status=Status.ACCEPTED, ended_at__gt=held[0].started_at)
    Judge(strata, now).judge(held, list(accepted))
    for session, was in zip(held, before, strict=True):
        if (session.account_id, session.reason) != was:
            _save(session, "Checked again", now)
    return sum(session.status == Status.ACCEPTED for session in held)


def _locked(strata: Strata, session_id: int) -> ChargingSession:
    strata.lock()
    session = strata.charging_sessions.filter(pk=session_id).first()
    if session is None:
        raise Refusal.because(
            "no_such_session",
            "{building} has no charging session {session_id}.",
            building=strata.code,
            session_id=session_id,
        )
    return session


def _decided(session: ChargingSession, status: ChargingSession.Status, reason: str, now: datetime) -> ChargingSession:
    session.status, session.reason, session.reviewed_at = status, reason, now
    _save(session, status.label, now)
    return session


def _save(session: ChargingSession, verb: str, now: datetime) -> None:
    def values(row: ChargingSession) -> dict[str, object]:
        driver = row.account and row.account.code
        return {"status": row.status, "driver": driver, "kwh": row.energy_mwh / MWH_PER_KWH, "end": row.ended_at}

    name = f"session {session.pk} at {session.charger.code}"
    change = log.Change(name, values(ChargingSession.objects.get(pk=session.pk)), values(session), id=session.pk)
    session.save()
    log.record(session.strata, log.Kind.CHARGING, f"{verb}: {name}.", [change], now=now)
