import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import time_machine
from django.test import Client, RequestFactory

from ems.access.limits import client_address
from ems.web.counters import seconds_to_wait
from tests import books, cast, site
from tests.services.processes import Redis

AT = cast.NOW + timedelta(seconds=20)


@pytest.fixture(autouse=True)
def _own_counts(settings, tmp_path):
    settings.EMS_HOME = tmp_path
    with time_machine.travel(AT, tick=False):
        yield


def allowed(times, limit):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(lambda _: seconds_to_wait("someone", limit=limit, now=AT), range(times))).count(0)


def test_callers_at_once_get_exactly_the_limit():
    assert allowed(60, 25) == 25


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_redis_does_the_counting_and_the_limit_holds_when_it_is_gone(settings, tmp_path):
    server = Redis(tmp_path).start()
    try:
        settings.REDIS_URL = server.url
        assert allowed(12, 5) == 5
        [key] = server.client.keys()
        assert (server.client.get(key), 0 < server.client.ttl(key) <= 120) == (b"12", True)
    finally:
        server.service.kill()
    assert allowed(8, 5) == 5


def test_each_user_and_gateway_has_a_limit_of_its_own_which_more_tokens_do_not_raise(db, settings):
    settings.API_RATE_LIMIT, strata = 2, cast.load()
    resident = site.resident_of(books.account(strata, "t1"))
    replies = [site.with_token(holder).get("/api/v1/me/") for holder in (resident, resident, strata, resident)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
    assert (replies[-1]["Retry-After"], replies[-1].json()["error"]["code"]) == ("40", "rate_limited")
    with time_machine.travel(AT + timedelta(seconds=40)):
        assert site.with_token(resident).get("/api/v1/me/").status_code == 200


def test_wrong_and_missing_tokens_are_limited_by_address(db, settings, client):
    settings.API_RATE_LIMIT = 10
    statuses = [
        client.get("/api/v1/me/", headers={"Authorization": given}).status_code for given in ("Bearer x", "", "")
    ]
    assert statuses == [401, 401, 429]
    assert client.get("/api/v1/me/", REMOTE_ADDR="192.0.2.7").status_code == 401


def test_trying_many_names_from_one_address_is_slowed_on_every_open_form(db, settings, client):
    settings.STRANGER_RATE_LIMIT = 3
    assert {client.post("/sign-in/", {"username": name, "password": "x"}).status_code for name in "abc"} == {200}
    assert {client.post(path).status_code for path in ("/sign-in/", "/password/reset/", "/api/v1/sign-in/")} == {429}


@pytest.mark.parametrize(
    ("proxies", "forwarded", "expected"),
    [
        (0, "192.0.2.1", "127.0.0.1"),
        (1, "192.0.2.1, 192.0.2.2", "192.0.2.2"),
        (2, "192.0.2.1, 192.0.2.2, 192.0.2.3", "192.0.2.2"),
        (1, "nonsense", "127.0.0.1"),
        (3, "", "127.0.0.1"),
    ],
)
def test_only_our_own_proxies_are_believed_about_the_caller_s_address(settings, proxies, forwarded, expected):
    settings.PROXY_COUNT = proxies
    assert client_address(RequestFactory().get("/", headers={"X-Forwarded-For": forwarded})) == expected


def test_only_a_portal_user_may_send_a_large_file_and_only_to_the_portal(db):
    manager = site.signed_in(site.member_of(cast.load(), "manager"))

    def is_refused(client, path, megabytes):
        return client.generic("POST", path, "x", CONTENT_LENGTH=str(megabytes * 10**6)).status_code == 413

    assert [is_refused(manager, "/admin/nothing/", size) for size in (200, 201)] == [False, True]
    assert is_refused(Client(), "/admin/nothing/", 11)
    assert is_refused(manager, "/me/", 11)
