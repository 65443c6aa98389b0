"""Imports charging sessions, all or nothing. A repeat changes nothing, and never undoes a review."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from django.db import transaction

from tenants import log
from tenants.errors import no_such
from tenants.messages import Message, option
from tenants.metering.models import ChargingSession
from tenants.metering.sessions.judging import ANY_CONNECTOR, Judge, Status
from tenants.metering.sessions.reading import ReportedSession, read_sessions
from tenants.metering.sessions.review import recheck_sessions
from tenants.metering.sources import keep_source
from tenants.models import Charger, Strata
from tenants.tables.files import InputFile, unpack
from tenants.tables.reading import read_table
from tenants.tables.table import Table, TableOptions, fold
from tenants.timeline import parse_clock

SAVED_AT_ONCE = 50


@dataclass(frozen=True)
class SessionOptions(TableOptions):
    clock: str | None = None
    charger: str | None = None  # of every session in the file
    chargers: Mapping[str, str] = field(default_factory=dict)  # a charger's name in the file, and its code
    columns: Mapping[str, str] = field(default_factory=dict)  # a field, and its heading
    skip_unknown: bool = False


@dataclass
class SessionReport:
    """`held` counts the file's sessions that now wait for review."""

    new: int = 0
    unchanged: int = 0
    revised: int = 0
    held: int = 0
    unknown: list[str] = field(default_factory=list)


@transaction.atomic
def import_sessions(
    strata: Strata,
    files: Sequence[InputFile],
    *,
    now: datetime,
    options: SessionOptions | None = None,
    preview: bool = False,
) -> SessionReport:
    options = options or SessionOptions()
    strata.lock()
    importer = _Importer(strata, options)
    for file in files:
        source = keep_source(strata, file, now)
        for member in unpack(file):
            importer.add(read_table(member, options=options), source.pk)
    report = importer.save(now)
    if report.new or report.revised:
        names = ", ".join(file.name for file in files)
        summary = f"Imported charging sessions from {names}: {report.new} new, {report.revised} revised."
        log.record(strata, log.Kind.CHARGING, summary, now=now)
    transaction.set_rollback(preview)
    return report


class _Importer:
    def __init__(self, strata: Strata, options: SessionOptions) -> None:
        self.strata, self.options = strata, options
        self.chargers = {charger.code: charger for charger in strata.chargers.all()}
        self.code_of = {fold(code): code for code in self.chargers}
        self.code_of |= {fold(name): self._named(code).code for name, code in options.chargers.items()}
        self.stored: dict[tuple[int, datetime], list[ChargingSession]] = defaultdict(list)
        for session in strata.charging_sessions.select_related("charger"):
            self.stored[session.charger_id, session.started_at].append(session)
        # By id(), since unsaved rows cannot be hashed.
        self.seen: dict[int, ChargingSession] = {}
        self.changed: dict[int, ChargingSession] = {}
        self.report = SessionReport()

    def _named(self, code: str) -> Charger:
        if code not in self.chargers:
            raise no_such("charger", code, self.chargers, owner=self.strata.code)
        return self.chargers[code]

    def add(self, table: Table, source_id: int) -> None:
        clock = parse_clock(self.options.clock or self.strata.timezone)
        claimed: set[int] = set()
        for reported in read_sessions(table, clock, self.options.columns):
            if charger := self._charger(table, reported):
                session = self._take(charger, reported, source_id, claimed)
                claimed.add(id(session))
                self.seen[id(session)] = session

    def _charger(self, table: Table, reported: ReportedSession) -> Charger | None:
        name = reported.charger or reported.site
        if self.options.charger or name in self.chargers:
            return self._named(self.options.charger or name)
        # A charger with two sockets may be set up as two chargers.
        for known in (f"{name} {reported.connector}", name):
            if name and fold(known) in self.code_of:
                return self.chargers[self.code_of[fold(known)]]
        if not name:
            if len(self.chargers) != 1:
                template = "it names no charger. Give one with {charger}."
                raise table.refusal(Message("no_charger_named", template, charger=option("charger")), reported.index)
            return next(iter(self.chargers.values()))
        if not self.options.skip_unknown:
            raise table.refusal(
                Message(
                    "unknown_charger",
                    "{problem} Name it with --map '{name}=CHARGER', or leave its sessions out with --skip-unknown.",
                    problem=no_such("charger", name, self.chargers, owner=self.strata.code).message,
                    name=name,
                ),
                reported.index,
            )
        if name not in self.report.unknown:
            self.report.unknown.append(name)
        return None

    def _take(self, charger: Charger, reported: ReportedSession, source_id: int, claimed: set[int]) -> ChargingSession:
        at_that_time = self.stored[charger.pk, reported.started_at]
        who = (fold(reported.driver), fold(reported.tag))

        def same_driver(session: ChargingSession) -> bool:
            return (fold(session.driver), fold(session.rfid_tag)) == who

        def is_earlier_version(session: ChargingSession) -> bool:
            has_references = session.reference and reported.reference
            is_same = session.reference == reported.reference if has_references else same_driver(session)
            return is_same and id(session) not in claimed

        for session in filter(same_driver, at_that_time):
            is_same = (session.reported_end, session.reported_mwh) == (reported.ended_at, reported.energy_mwh)
            # An export from while the car was plugged in says nothing new about a session that has ended.
            if is_same or (reported.ended_at is None and session.reported_end and is_earlier_version(session)):
                self.report.unchanged += 1
                return session
        earlier = next(filter(is_earlier_version, at_that_time), None)
        session = earlier or ChargingSession(strata=self.strata, charger=charger, started_at=reported.started_at)
        if earlier:
            self.report.revised += 1
        else:
            self.report.new += 1
            at_that_time.append(session)
        session.source_id, session.reference, session.reviewed_at = source_id, reported.reference, None
        session.connector = reported.connector or (ANY_CONNECTOR if reported.site and not reported.charger else "")
        session.driver, session.rfid_tag = reported.driver, reported.tag
        session.ended_at = session.reported_end = reported.ended_at
        session.energy_mwh, session.reported_mwh = reported.energy_mwh or 0, reported.energy_mwh
        self.changed[id(session)] = session
        return session

    def save(self, now: datetime) -> SessionReport:
        changed = list(self.changed.values())
        others = [session for same in self.stored.values() for session in same if id(session) not in self.changed]
        Judge(self.strata, now).judge(changed, others)
        for session in changed:
            if session.pk:
                session.save()
        ChargingSession.objects.bulk_create([new for new in changed if not new.pk], batch_size=SAVED_AT_ONCE)
        recheck_sessions(self.strata, now=now)
        held = set(self.strata.charging_sessions.filter(status=Status.HELD).values_list("pk", flat=True))
        self.report.held = sum(session.pk in held for session in self.seen.values())
        return self.report
