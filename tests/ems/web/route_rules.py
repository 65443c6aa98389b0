"""Who may use each route, by method. Any other known caller must be told that it is not found."""

from dataclasses import dataclass, field

USERS = frozenset({"resident", "neighbour", "owner", "manager", "committee", "other manager", "administrator"})
GATEWAYS = frozenset({"gateway", "other gateway"})
KNOWN = USERS | GATEWAYS
EVERYONE = KNOWN | {"stranger"}
RESIDENT = frozenset({"resident"})
MANAGERS = frozenset({"manager", "administrator"})
READERS = MANAGERS | {"committee"}


@dataclass(frozen=True)
class Rule:
    allowed: frozenset[str]
    status: int = 200
    forbidden: frozenset[str] = frozenset()  # they know that it exists, and get 403
    body: dict = field(default_factory=dict)


def get(allowed, *args, **options):
    return {"GET": Rule(frozenset(allowed), *args, **options)}


def form(allowed, *args):
    """An empty form comes back with its complaints."""
    return dict.fromkeys(["GET", "POST"], Rule(allowed, *args))


def gateway_posts(body):
    return {"POST": Rule(frozenset({"gateway"}), forbidden=READERS, body=body)}


PAGES = {
    "sign-in/": form(EVERYONE),
    "sign-out/": {"POST": Rule(EVERYONE, 302)},
    "password/change/": form(USERS),
    "password/reset/": form(EVERYONE),
    "password/reset/<uidb64>/<token>/": form(EVERYONE) | {"DELETE": Rule(EVERYONE)},  # "this link has expired"
    "invitation/<slug:secret>/": form(EVERYONE, 410),
    "setup/<slug:key>/": form(EVERYONE, 404),
    "": get(USERS, 302),
    "me/": form(USERS),
    "me/tokens/<int:token>/revoke/": {"POST": Rule(RESIDENT, 302)},
    "accounts/<int:account>/": get(RESIDENT),
    "accounts/<int:account>/usage/": get(RESIDENT),
    "accounts/<int:account>/usage/day/": get(RESIDENT),
    "accounts/<int:account>/usage.csv": get(RESIDENT),
    "accounts/<int:account>/prices/": get(RESIDENT),
    "accounts/<int:account>/bills/": get(RESIDENT),
    "accounts/<int:account>/car/": form(RESIDENT),
    "accounts/<int:account>/car/<int:charging_request>/cancel/": {"POST": Rule(RESIDENT, 302)},
    "invoices/<int:invoice>/": get(RESIDENT),
    "invoices/<int:invoice>/pdf/": get(RESIDENT),
    "invoices/<int:invoice>/csv/": get(RESIDENT),
    "invoices/<int:invoice>/lines/<int:line>/": get(RESIDENT),
    "invoices/<int:invoice>/lines/<int:line>/csv/": get(RESIDENT),
}

NEED = {"departs_at": "2025-01-14T07:00:00+08:00", "energy_kwh": 10}
ACCOUNT = {
    "": get(RESIDENT),
    "units/": get(RESIDENT),
    "usage/": get(RESIDENT),
    "cost/": get(RESIDENT),
    "prices/": get(RESIDENT),
    "payments/": get(RESIDENT),
    "invoices/": get(RESIDENT),
    "vehicles/": get(RESIDENT),
    "charging-sessions/": get(RESIDENT),
    "charging-requests/": get(RESIDENT) | {"POST": Rule(RESIDENT, 201, body=NEED)},
    "charging-requests/<int:charging_request>/": {"DELETE": Rule(RESIDENT, 204)},
}
BUILDING = {
    "": get(READERS | {"gateway"}),
    "periods/": get(READERS),
    "periods/<int:period>/pdf/": get(READERS),
    "invoices/": get(READERS),
    "statement/": get(READERS),
    "reports/<slug:report>.<slug:extension>": get(READERS),
    "arrears/": get(READERS),
    "readings/": gateway_posts({"readings": []}),
    "battery-charge/": gateway_posts({"measured_at": "2025-01-13T08:00:00+08:00", "soc": 0.5}),
    "plan/": get(READERS | {"gateway"}),
}
API = {
    "": get(EVERYONE),
    "schema/": get(EVERYONE),
    "docs/": get(EVERYONE),
    "sign-in/": {"POST": Rule(EVERYONE, 401, body={"email": "nobody@example.com", "password": "wrong"})},
    "me/": get(KNOWN),
    "tokens/": get(KNOWN),
    "tokens/<int:token>/": {"DELETE": Rule(RESIDENT, 204)},
    "accounts/": get(KNOWN),
    "invoices/<int:invoice>/": get(RESIDENT | READERS),
    "invoices/<int:invoice>/pdf/": get(RESIDENT | MANAGERS, forbidden=frozenset({"committee"})),
    "invoices/<int:invoice>/lines/<int:line>/": get(RESIDENT),
    "buildings/": get(KNOWN),
    **{f"accounts/<int:account>/{route}": rules for route, rules in ACCOUNT.items()},
    **{f"buildings/<slug:building>/{route}": rules for route, rules in BUILDING.items()},
}

RULES = PAGES | {f"api/v1/{route}": rules for route, rules in API.items()}
