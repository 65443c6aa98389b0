"""The OpenAPI document is valid, and schemathesis finds no reply that breaks it."""

import hypothesis
import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, transaction
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from ems.access import users
from ems.access.tokens import issue_token
from ems.api.document import openapi_document
from ems.wsgi import application
from tests import site
from tests.ems.web.route_rules import API

EXAMPLES = 8  # for each operation that takes more than an address, in each mode
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


def test_the_document_is_valid_and_was_made_without_a_warning(client):
    GENERATOR_STATS.reset()
    openapi_document.cache_clear()
    document = client.get("/api/v1/schema/").json()
    validate_schema(document)
    assert not GENERATOR_STATS
    assert len(document["paths"]) == len(set(API) - {"", "schema/", "docs/"})


@pytest.fixture
def kept_connection():
    """As Django's own test client does, or the test's transaction would end with the first request."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_schemathesis_finds_no_server_error_and_no_reply_that_breaks_the_schema(world, kept_connection):
    site.warm(world)
    user = world.people["resident"]
    users.grant_role(user, world.strata, "manager")
    (token, as_user), (_, as_gateway) = (issue_token(holder, "Fuzz", now=site.NOW) for holder in (user, world.strata))
    password = users.set_random_password(world.people["manager"], now=site.NOW)
    known, succeeded = site.addresses(world) | {"token": token.pk}, set()
    operations = [
        each.ok() for each in schemathesis.openapi.from_wsgi("/api/v1/schema/", application).get_all_operations()
    ]

    def check(case, secret):
        with transaction.atomic():
            response = case.call(headers={"Authorization": f"Bearer {secret}"})
            transaction.set_rollback(True)
        case.validate_response(response, checks=CHECKS)
        if response.status_code < 300:
            succeeded.add(case.operation.label)

    good_bodies = {route.split("/")[-2]: rules["POST"].body for route, rules in API.items() if "POST" in rules}
    for operation in operations:
        secret = as_gateway if operation.method == "post" and "{building}" in operation.path else as_user
        real = {name: value for name, value in known.items() if f"{{{name}}}" in operation.path}
        body = (good_bodies | {"sign-in": vars(password)}).get(operation.path.split("/")[-2])
        check(operation.Case(path_parameters=real, **({"body": body} if operation.method == "post" else {})), secret)
        for mode in GenerationMode:
            fuzz(operation, mode, real, lambda case, secret=secret: check(case, secret))
    assert {operation.label for operation in operations} == succeeded


def fuzz(operation, mode, real, check):
    """Made-up addresses would only ever be not found, so an operation that takes anything else gets the real one."""
    takes_more = bool(operation.query or operation.body)
    if not (takes_more or real):
        return

    @hypothesis.settings(max_examples=EXAMPLES if takes_more else 3, phases=[hypothesis.Phase.generate])
    @hypothesis.given(operation.as_strategy(mode, **({"path_parameters": real} if takes_more and real else {})))
    def run(case):
        check(case)

    run()
