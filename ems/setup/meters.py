"""Changes to meters that take more than one row."""

from datetime import date

from ems.setup.edit import Edit
from tenants.metering.models import Meter
from tenants.roles import Role

# A building has both of these or neither.
OTHER_DIRECTION = {Role.BATTERY_CHARGE: Role.BATTERY_DISCHARGE, Role.BATTERY_DISCHARGE: Role.BATTERY_CHARGE}


def store_meter(edit: Edit, meter: Meter, *, partner: str = "") -> None:
    """`partner` names a new meter for a battery's other direction. Two that were mixed up change places."""
    earlier, other_role = edit.before.get(Meter, meter.pk), OTHER_DIRECTION.get(Role(meter.role))
    if earlier and earlier.role == other_role and (other := _only_partner(earlier)):
        edit.store(other, role=other_role)
        edit.outcome.notes.append(f"{other} now measures the battery's other direction.")
    edit.store(meter)
    if partner and other_role:
        days = {"valid_from": meter.valid_from, "valid_to": meter.valid_to}
        edit.store(Meter(strata=edit.strata, code=partner, role=other_role, **days))


def remove_meter(edit: Edit, meter: Meter) -> None:
    """One that replaced another gives it its days back."""
    same_place = edit.strata.meters.filter(role=meter.role, unit=meter.unit_id, charger=meter.charger_id)
    if meter.valid_from and (old := same_place.filter(valid_to=meter.valid_from).exclude(pk=meter.pk).first()):
        edit.store(old, valid_to=meter.valid_to)
        _move_loads(edit, meter, old)
        edit.outcome.notes.append(f"{old} is back in service.")
    elif other := _only_partner(meter):
        edit.remove(other)
        edit.outcome.notes.append(f"{other} was removed with it, since a battery has two meters or none.")
    edit.remove(meter)


def replace_meter(edit: Edit, old: Meter, *, code: str, nmi: str, day: date) -> Meter:
    """Both are in service on the day of the swap, and each of its intervals is taken from one of them."""
    new = Meter(strata=edit.strata, role=old.role, unit=old.unit, charger=old.charger, valid_to=old.valid_to)
    edit.store(old, valid_to=day)
    edit.store(new, code=code, nmi=nmi, valid_from=day)
    _move_loads(edit, old, new)
    return new


def _move_loads(edit: Edit, source: Meter, target: Meter) -> None:
    for load in (*source.flexible_loads.all(), *source.appliances.all()):
        edit.store(load, own_meter=target)


def _only_partner(meter: Meter) -> Meter | None:
    """The other of a battery's meters, where the building has just the two."""
    others = list(meter.strata.meters.filter(role__in=OTHER_DIRECTION).exclude(pk=meter.pk))
    return others[0] if [other.role for other in others] == [OTHER_DIRECTION.get(Role(meter.role))] else None
