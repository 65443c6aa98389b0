"""Ways to share one source among several claims. A row is a claimant and a column an interval."""

import numpy as np

from tenants.timeline import Floats


def ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where the whole is zero."""
    return np.divide(part, whole, out=np.zeros(np.broadcast(part, whole).shape), where=whole > 0)


def in_proportion(supply: Floats, claims: Floats) -> Floats:
    total = claims.sum(axis=0)
    return claims * ratio(np.minimum(supply, total), total)


def by_weight(supply: Floats, claims: Floats, weights: Floats) -> Floats:
    """Shares by weight, with what one cannot use offered again to the others."""
    given = claims * (supply > 0)
    short = (supply > 0) & (supply < claims.sum(axis=0))
    wanted = claims[:, short]
    # Everyone gets min(claim, level × weight). If the k smallest claims per weight are met in full, the rest of
    # the supply over the rest of the weight is a lower bound on that level, and the best such bound is the level.
    order = np.argsort(wanted / weights[:, None], axis=0)
    claims_in_order, weights_in_order = np.take_along_axis(wanted, order, axis=0), weights[order]
    met_before = np.cumsum(claims_in_order, axis=0) - claims_in_order
    weight_from = np.cumsum(weights_in_order[::-1], axis=0)[::-1]
    level = ((supply[short] - met_before) / weight_from).max(axis=0, initial=0)
    given[:, short] = np.minimum(wanted, level * weights[:, None])
    return given


def within_allowance(supply: Floats, unmet: Floats, allowance_kwh: Floats, day_offsets: np.ndarray) -> Floats:
    """Shares in proportion to claims, each of which is held to what remains of that day's allowance."""
    if np.isinf(allowance_kwh).all():
        return in_proportion(supply, unmet)
    given = np.zeros_like(unmet)
    lengths = np.diff(day_offsets)
    remaining = np.repeat(allowance_kwh[:, None], len(lengths), axis=1)
    # An interval depends on the earlier ones of its day alone, so all days step forward together.
    for slot in range(lengths.max()):
        days = np.flatnonzero(lengths > slot)
        days = days[supply[day_offsets[days] + slot] > 0]
        if len(days):
            at = day_offsets[days] + slot
            given[:, at] = in_proportion(supply[at], np.minimum(unmet[:, at], remaining[:, days]))
            remaining[:, days] -= given[:, at]
    return given
