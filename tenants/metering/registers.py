"""Stored reads of running registers, so that each new read joins on to the one before."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
from django.db import transaction

from tenants import log
from tenants.errors import Refusal
from tenants.messages import Message
from tenants.metering.assembling import TOTAL_TOO_SMALL, assemble
from tenants.metering.formats.channels import Channel, Stream
from tenants.metering.formats.registers import Register
from tenants.metering.formats.units import KWH, LARGEST_READING
from tenants.metering.matching import Target
from tenants.metering.models import Meter, RegisterRead
from tenants.metering.placing import LONGEST_EVEN_SECONDS
from tenants.metering.series import MWH_PER_KWH, Quality
from tenants.metering.store import StoreReport, store_readings
from tenants.models import Strata


@transaction.atomic
def add_register_read(
    strata: Strata,
    meter_code: str,
    *,
    read_at: datetime,
    register_kwh: Decimal,
    new_meter_kwh: Decimal | None = None,
    now: datetime,
) -> StoreReport:
    """Spreads the energy since the read before. `new_meter_kwh` is what a replacement meter showed at that time."""
    strata.lock()
    meter = Meter.named(strata, meter_code).as_target()
    figures = [register_kwh, register_kwh if new_meter_kwh is None else new_meter_kwh]
    if not all(figure.is_finite() and 0 <= figure <= LARGEST_READING for figure in figures):
        raise Refusal.because("bad_energy", "A register read must be a number of kWh, and not negative.")
    if read_at > now:
        raise Refusal.because("in_the_future", "{read_at} is in the future.", read_at=f"{read_at:%Y-%m-%d %H:%M}")
    closing, opening = (round(figure * MWH_PER_KWH) for figure in figures)
    channel, falls = record_reads(strata, meter, _register(meter.code, [(read_at, closing, opening)]))
    if falls:
        raise Refusal(falls[0])
    warnings: list[str] = []
    readings = assemble(strata, {meter: [channel]}, warnings)
    for warning in warnings:
        if isinstance(warning, Message) and warning.code == TOTAL_TOO_SMALL:
            raise Refusal.because("read_too_small", "{problem} Check the read.", problem=warning)
    source = f"Register read of {meter.code} on {read_at.astimezone(strata.zone):%Y-%m-%d %H:%M}: {register_kwh} kWh"
    if readings is None:  # a first read, which gives no energy yet
        log.record(strata, log.Kind.READINGS, source, now=now)
        return StoreReport(0, 0, 0, 0, None)
    return store_readings(strata, readings, source=source, now=now)


def record_reads(strata: Strata, meter: Target, register: Register) -> tuple[Channel, list[str]]:
    """Stores the reads. Returns the energy from the stored read before them to the one after, and any warnings."""
    if not len(register.times):
        return register.advances(strata.zone)
    row = Meter.named(strata, meter.code)
    first, last = (datetime.fromtimestamp(int(time), UTC) for time in register.times[[0, -1]])
    stored = row.register_reads.values_list("read_at", "closing_mwh", "opening_mwh")
    around = [
        *stored.filter(read_at__lt=first).order_by("-read_at")[:1],
        *stored.filter(read_at__range=(first, last)),
        *stored.filter(read_at__gt=last)[:1],
    ]
    # A file that repeats a read does not undo the meter change that was recorded with it.
    opening = register.opening.copy()
    for read_at, closing_mwh, opening_mwh in around:
        same = (register.times == read_at.timestamp()) & (register.closing == closing_mwh)
        opening[same & (register.opening == closing_mwh)] = opening_mwh
    register = replace(register, opening=opening)

    # Within a run of close reads only the ends are needed again.
    apart = np.diff(register.times) > LONGEST_EVEN_SECONDS
    is_stored = np.isin(register.times, [read[0].timestamp() for read in around])
    worth_keeping = np.append(True, apart) | np.append(apart, True) | is_stored | (register.opening != register.closing)
    RegisterRead.objects.bulk_create(
        [
            RegisterRead(
                meter=row,
                read_at=datetime.fromtimestamp(int(register.times[at]), UTC),
                closing_mwh=int(register.closing[at]),
                opening_mwh=int(register.opening[at]),
            )
            for at in np.flatnonzero(worth_keeping)
        ],
        update_conflicts=True,
        unique_fields=["meter", "read_at"],
        update_fields=["closing_mwh", "opening_mwh"],
        batch_size=200,
    )
    return register.joined(_register(meter.code, around)).advances(strata.zone)


def _register(code: str, reads: list[tuple[datetime, int, int]]) -> Register:
    table = np.array([(int(at.timestamp()), *figures) for at, *figures in reads], np.int64).reshape(-1, 3)
    quality = np.full(len(reads), Quality.ACTUAL, np.uint8)
    return Register(Stream(code), KWH, table[:, 0], table[:, 1], table[:, 2], quality, np.zeros(len(reads), np.int32))
