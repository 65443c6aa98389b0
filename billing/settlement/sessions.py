"""Places charging sessions in intervals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from billing.settlement.terms import Session
from tenants.timeline import Floats, Timeline


@dataclass(frozen=True)
class Claim:
    session: Session
    intervals: slice
    energy_kwh: Floats


def place_sessions(sessions: Iterable[Session], timeline: Timeline, metered_kwh: Mapping[str, Floats]) -> list[Claim]:
    """A session takes its charger's metered energy as it comes, until it has its own total.

    So placing needs no later reading, and a month can be billed while a car is still plugged in. Where sessions
    share an interval, the one that ends first takes first. Where the charger has no meter (NaN), the session's
    energy is spread evenly over its time.
    """
    unclaimed = {charger: energy.copy() for charger, energy in metered_kwh.items()}
    step = timeline.interval_seconds
    claims = []
    for session in sorted(sessions, key=lambda s: (s.end, s.start, s.charger, s.account, s.energy_kwh)):
        if session.end <= timeline.start or session.start >= timeline.end:
            continue
        intervals = slice(
            max((session.start - timeline.start) // step, 0),
            min(-((timeline.start - session.end) // step), len(timeline)),
        )
        starts = timeline.starts[intervals]
        seconds = np.minimum(starts + step, session.end) - np.maximum(starts, session.start)
        even = session.energy_kwh * seconds / (session.end - session.start)
        meter = unclaimed.setdefault(session.charger, np.full(len(timeline), np.nan))[intervals]
        offered = np.where(np.isnan(meter), even, np.maximum(meter, 0))
        taken = np.diff(np.minimum(np.cumsum(offered), session.energy_kwh), prepend=0)
        meter -= taken
        claims.append(Claim(session, intervals, taken))
    return claims


def left_after(claims: Iterable[Claim], instant: int) -> list[Session]:
    """What remains of the sessions that were placed up to an instant and run on past it."""
    return [
        replace(claim.session, start=instant, energy_kwh=max(claim.session.energy_kwh - claim.energy_kwh.sum(), 0.0))
        for claim in claims
        if claim.session.end > instant
    ]
