"""Walks every route as each role and as a stranger. A new route fails until route_rules.py names it.

The portal's routes share the rules here. tests/ems/portal/test_access.py says which of them the committee may read.
"""

import copy
import json
import re

from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver

from ems.access.tokens import issue_token
from tests import site
from tests.ems.web.route_rules import EVERYONE, GATEWAYS, READERS, RULES, USERS

METHODS = ("GET", "POST", "PUT", "DELETE")
OPEN_IN_PORTAL = {"admin/login/", "admin/logout/"}


def routes(patterns=None, prefix=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, prefix + str(pattern.pattern))
        else:
            yield prefix + str(pattern.pattern)


def attempt(client, method, path, body=None):
    """Undoes whatever it changed, so that each caller meets the same site."""
    cookies = copy.deepcopy(client.cookies)
    with transaction.atomic():
        if path.startswith("/api/"):
            response = client.generic(method, path, json.dumps(body or {}), "application/json")
        else:
            response = client.generic(method, path)
        transaction.set_rollback(True)
    client.cookies = cookies
    return response


def browsers(world):
    """A gateway's token opens no page."""
    return (
        {role: site.signed_in(world.people[role]) for role in USERS}
        | {role: site.with_token(world.people[role]) for role in GATEWAYS}
        | {"stranger": Client()}
    )


def expected(rule, role, *, is_api):
    if role in rule.allowed:
        return rule.status
    if role == "stranger" or (role in GATEWAYS and not is_api):
        return 401 if is_api else "sign in"
    return 403 if role in rule.forbidden else 404


def outcome(response):
    asks_to_sign_in = response.status_code == 302 and re.fullmatch(r"/(sign-in|admin/login)/\?next=.*", response.url)
    return "sign in" if asks_to_sign_in else response.status_code


def test_every_route_has_a_rule_and_every_rule_a_route():
    assert {route for route in routes() if not route.startswith("admin/")} == set(RULES)


def test_each_role_gets_from_each_route_what_its_rule_says(world):
    site.warm(world)
    token, _ = issue_token(world.people["resident"], "Another", now=site.NOW)
    values, wrong = site.addresses(world) | {"token": token.pk}, []
    by_session = browsers(world)
    by_token = {role: site.with_token(holder) for role, holder in world.people.items()} | {"stranger": Client()}
    for route, rules in RULES.items():
        is_api, path = route.startswith("api/"), site.address(route, values)
        for role, client in (by_token if is_api else by_session).items():
            for method, rule in rules.items():
                got = outcome(attempt(client, method, path, rule.body))
                if got != expected(rule, role, is_api=is_api):
                    wrong.append((method, route, role, got))
        # Django's form views take PUT as POST. No other method may work without a rule.
        insider = next(iter(sorted(next(iter(rules.values())).allowed & {"resident", "manager", "gateway"})))
        for method in set(METHODS) - set(rules) - ({"PUT"} if "POST" in rules and not is_api else set()):
            if (got := attempt((by_token if is_api else by_session)[insider], method, path).status_code) != 405:
                wrong.append((method, route, insider, got))
    assert wrong == []


def test_the_portal_admits_no_outsider_and_takes_no_change_from_the_committee(world):
    clients, wrong = browsers(world), []
    portal = [route for route in routes() if route.startswith("admin/") and route not in OPEN_IN_PORTAL]
    assert portal
    for route in portal:
        path = site.address(route, {"building": world.strata.code})
        allowed = {
            (role, method): {"sign in"} for role in EVERYONE - READERS - {"other manager"} for method in ("GET", "POST")
        }
        allowed["committee", "POST"] = {403, 404, 405}
        if "building>" in route:
            allowed["other manager", "GET"] = allowed["other manager", "POST"] = {404}
        for (role, method), statuses in allowed.items():
            if (got := outcome(attempt(clients[role], method, path))) not in statuses:
                wrong.append((method, route, role, got))
    assert wrong == []


def test_lists_hold_only_the_caller_s_own(world):
    def listed(role, route, key):
        return [row[key] for row in site.with_token(world.people[role]).get(f"/api/v1/{route}/").json()["results"]]

    accounts = {"resident": ["t1"], "neighbour": ["t2"], "owner": ["owner"]}
    buildings = {"manager": ["sample"], "committee": ["sample"], "other manager": ["other"]}
    for role in USERS | GATEWAYS:
        assert listed(role, "accounts", "code") == accounts.get(role, [])
        assert listed(role, "buildings", "code") == (buildings | {"administrator": ["other", "sample"]}).get(role, [])
        assert len(listed(role, "tokens", "id")) == (0 if role in GATEWAYS else 3)


def test_a_neighbour_s_request_cannot_be_cancelled_through_one_s_own_account(world):
    own, neighbour = world.strata.accounts.get(code="t2").pk, world.people["neighbour"]
    route = f"/api/v1/accounts/{own}/charging-requests/{world.request.pk}/"
    assert site.with_token(neighbour).delete(route).status_code == 404
    assert site.signed_in(neighbour).post(f"/accounts/{own}/car/{world.request.pk}/cancel/").status_code == 404


def test_another_building_s_statement_is_not_found_through_one_s_own(world):
    route = f"/api/v1/buildings/other/periods/{world.invoice.period_id}/pdf/"
    assert site.with_token(world.people["other manager"]).get(route).status_code == 404
