"""Whatever goes wrong under /api/, the reply has one shape."""

import pytest
from django.db import connection
from django.test import Client

from ems.access.users import sample_sign_ins
from tests import books, cast, site

READINGS = "/api/v1/buildings/sample/readings/"
JSON = "application/json"


@pytest.fixture
def strata(db):
    return cast.load()


def code_of(response):
    assert response["Content-Type"] == JSON
    [error] = response.json().values()
    assert (set(error), bool(error["message"])) == ({"code", "message", "fields"}, True)
    return response.status_code, error["code"]


@pytest.mark.parametrize(
    ("method", "path", "body", "options", "expected"),
    [
        ("GET", "/api/v1/nothing/", "", {}, (404, "not_found")),
        ("POST", READINGS[:-1], "{}", {}, (404, "not_found")),
        ("GET", f"/api/v1/invoices/{'9' * 30}/", "", {}, (404, "not_found")),
        ("GET", "/api/v1/accounts/?page=2", "", {}, (404, "not_found")),
        ("GET", "/api/v1/me/", "", {"HTTP_HOST": "elsewhere.example"}, (400, "invalid")),
        ("GET", "/api/v1/me/", "", {"headers": {"Authorization": "Bearer é"}}, (401, "not_authenticated")),
        ("PUT", READINGS, "{}", {}, (405, "method_not_allowed")),
        ("POST", "/api/v1/schema/", "{}", {}, (405, "method_not_allowed")),
        ("POST", READINGS, "{", {}, (400, "invalid")),
        ("POST", READINGS, "[]", {}, (400, "invalid")),
        ("POST", READINGS, "null", {}, (400, "invalid")),
        ("POST", READINGS, "", {}, (400, "invalid")),
        ("POST", READINGS, b"\xff\xfe", {}, (400, "invalid")),
        pytest.param("POST", READINGS, "[" * 100_000, {}, (400, "invalid"), id="deep"),
        ("POST", READINGS, '{"\\ud800": 1}', {}, (400, "invalid")),
        ("POST", READINGS, "a=1", {"CONTENT_TYPE": "text/plain"}, (415, "unsupported_media_type")),
        ("POST", READINGS, "{}", {"CONTENT_LENGTH": "10000001"}, (413, "too_large")),
        ("POST", READINGS, "{}", {"HTTP_TRANSFER_ENCODING": "chunked"}, (411, "length_required")),
    ],
)
def test_a_bad_request_gets_the_one_shape(strata, method, path, body, options, expected):
    client = site.with_token(strata)
    client.handler.enforce_csrf_checks = True
    assert code_of(client.generic(method, path, body, JSON, **options)) == expected


def test_a_fault_of_ours_gets_it_too_and_tells_nothing_of_the_cause(strata):
    client = site.with_token(strata)
    client.raise_request_exception = False

    def database_is_gone(*arguments):
        raise RuntimeError("a secret cause")

    with connection.execute_wrapper(database_is_gone):
        response = client.get("/api/v1/me/")
    assert (code_of(response), "secret" in response.text) == ((500, "server_error"), False)


def test_a_browser_s_session_may_read_but_needs_its_csrf_token_to_write(strata):
    account = books.account(strata, "t1")
    client = site.signed_in(site.resident_of(account))
    client.handler.enforce_csrf_checks = True
    assert client.get("/api/v1/me/", headers={"Accept": "text/html"}).json()["accounts"] == [account.pk]
    assert code_of(client.post(f"/api/v1/accounts/{account.pk}/charging-requests/", {}, JSON)) == (403, "forbidden")


def test_a_password_buys_a_token_that_works_until_it_is_revoked(strata, client):
    _, resident = sample_sign_ins(books.account(strata, "t1"), now=cast.NOW)
    made = client.post("/api/v1/sign-in/", vars(resident), JSON).json()
    app = Client(headers={"Authorization": f"Bearer {made['token']}"})
    assert app.get("/api/v1/me/").json()["user"] == resident.email
    assert app.delete(f"/api/v1/tokens/{made['id']}/").status_code == 204
    assert code_of(app.get("/api/v1/me/")) == (401, "not_authenticated")


def test_wrong_passwords_lock_the_api_s_sign_in_as_they_do_the_page_s(strata, client):
    _, resident = sample_sign_ins(books.account(strata, "t1"), now=cast.NOW)

    def statuses(password, times):
        body = {"email": resident.email, "password": password}
        return [client.post("/api/v1/sign-in/", body, JSON).status_code for _ in range(times)]

    assert statuses("wrong", 4) + statuses(resident.password, 1) == [401] * 4 + [201]
    assert statuses("wrong", 5) == [401] * 4 + [429]
    assert code_of(client.post("/api/v1/sign-in/", vars(resident), JSON)) == (429, "rate_limited")
