"""Puts earlier terms under today's codes, so that a new name is not taken for a change."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from billing.settlement.terms import Inputs, Terms
from tenants.roles import Role
from tenants.tenancy import Tenure


class NewCodes(dict[str, str]):
    """By the old code. A code that is not here has not changed."""

    def __missing__(self, code: str) -> str:
        return code

    @classmethod
    def between(cls, ids_then: Mapping[str, int], codes_now: Mapping[int, str]) -> "NewCodes":
        return cls({code: codes_now[pk] for code, pk in ids_then.items() if codes_now.get(pk, code) != code})

    @classmethod
    def of_served(cls, then: Terms, now: Terms, meters: "NewCodes", roles: Sequence[Role]) -> "NewCodes":
        """Where a meter with one of these roles has gone from a code that is no longer used to one that is new."""
        old, new = ({m.code: m.serves for m in terms.meters if m.role in roles} for terms in (then, now))
        gone, come = set(old.values()) - set(new.values()), set(new.values()) - set(old.values())
        return cls(
            {was: new[meters[code]] for code, was in old.items() if was in gone and new.get(meters[code]) in come}
        )


@dataclass(frozen=True)
class Renames:
    accounts: NewCodes = field(default_factory=NewCodes)
    meters: NewCodes = field(default_factory=NewCodes)
    units: NewCodes = field(default_factory=NewCodes)
    chargers: NewCodes = field(default_factory=NewCodes)
    vehicles: NewCodes = field(default_factory=NewCodes)

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def of_terms(self, terms: Terms) -> Terms:
        """In the order in which `load_terms` would give them."""
        meters = (
            replace(
                meter,
                code=self.meters[meter.code],
                serves=(self.units if meter.role == Role.UNIT else self.chargers)[meter.serves],
            )
            for meter in terms.meters
        )
        lots = (replace(lot, unit=self.units[lot.unit]) for lot in terms.lots)
        return replace(
            terms,
            entitlements={self.units[unit]: entitlement for unit, entitlement in terms.entitlements.items()},
            lots=tuple(sorted(lots, key=lambda lot: lot.unit)),
            owners=self._tenures(terms.owners, self.units),
            occupants=self._tenures(terms.occupants, self.units),
            drivers=self._tenures(terms.drivers, self.chargers),
            vehicles=self._tenures(terms.vehicles, self.vehicles),
            meters=tuple(sorted(meters, key=lambda meter: meter.code)),
            swaps=tuple(replace(swap, old=self._meters(swap.old), new=self._meters(swap.new)) for swap in terms.swaps),
        )

    def of_inputs(self, inputs: Inputs) -> Inputs:
        sessions = (
            replace(session, account=self.accounts[session.account], charger=self.chargers[session.charger])
            for session in inputs.sessions
        )
        readings = replace(inputs.readings, meters=tuple(self.meters[code] for code in inputs.readings.meters))
        return replace(inputs, terms=self.of_terms(inputs.terms), readings=readings, sessions=tuple(sessions))

    def _tenures(self, tenures: Iterable[Tenure], things: NewCodes) -> tuple[Tenure, ...]:
        renamed = (replace(tenure, account=self.accounts[tenure.account], of=things[tenure.of]) for tenure in tenures)
        return tuple(sorted(renamed, key=lambda tenure: (tenure.of, tenure.first_day)))

    def _meters(self, codes: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(self.meters[code] for code in codes))
