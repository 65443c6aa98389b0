"""`ems serve` as a real process on the embedded database."""

import re
import socket
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest
import requests
from django.core.exceptions import ImproperlyConfigured

from ems.web.address import parse_site_url
from tenants.errors import Refusal
from tests.services.processes import MANAGE, Installation

PASSWORD = "four unrelated words"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Its address, and what it printed."""
    env = Installation(tmp_path_factory.mktemp("home"), EMS_API_RATE_LIMIT="50").env
    with subprocess.Popen([*MANAGE, "serve", "--port", "0"], env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            said = ""
            while "Ctrl-C" not in said:
                said += server.stdout.readline() or pytest.fail(f"It ended after saying: {said}")
            yield re.search(r"http://127.0.0.1:\d+", said)[0], said
        finally:
            server.terminate()


def new_session():
    session = requests.Session()
    session.trust_env = False  # no proxy of the machine's
    return session


def test_an_empty_installation_serves_its_pages_and_files_and_makes_its_administrator(served):
    url, said = served
    with new_session() as session:
        assert session.get(f"{url}/healthz", headers={"Host": "10.1.2.3"}).json() == {"status": "ok"}
        setup = re.search(r"http\S+/setup/\S+", said)[0]
        for page in (f"{url}/", f"{url}/api/v1/docs/", setup):
            reply = session.get(page)
            assert "default-src 'self'" in reply.headers["Content-Security-Policy"]
            files = re.findall(r'(?:src|href)="(/static/[^"]+)"', reply.text)
            assert {session.get(url + file).status_code for file in files} == {200}
        form = {"email": "first@example.com", "new_password1": PASSWORD, "new_password2": PASSWORD}
        assert session.post(setup, form).status_code == 403
        session.post(setup, form | {"csrfmiddlewaretoken": session.cookies["csrftoken"]}, allow_redirects=False)
        assert session.get(f"{url}/api/v1/me/").json()["user"] == "first@example.com"


def test_the_rate_limit_is_one_for_all_the_server_s_processes(served):
    def status():
        with new_session() as session:  # a new connection, which any worker may take
            return session.get(f"{served[0]}/api/v1/me/").status_code

    minute = time.time() // 60
    answered = [status() for _ in range(40)].count(401)
    assert 10 <= answered <= 10 * (1 + time.time() // 60 - minute)


def test_a_huge_upload_is_refused_before_any_of_it_is_sent(served):
    with closing(HTTPConnection(served[0].removeprefix("http://"), timeout=30)) as connection:
        connection.request("POST", "/api/v1/sign-in/", headers={"Content-Length": str(10**10)})
        assert connection.getresponse().status == 413


def test_a_port_that_is_taken_gets_one_line(ems):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(Refusal, match="Address already in use"):
        ems("serve", "--port", taken.getsockname()[1])


def test_one_setting_makes_the_deployment_check_clean_and_commands_load_no_web_framework(tmp_path):
    site = Installation(tmp_path, EMS_URL="https://energy.example.com")
    loaded = site.python(
        "import sys; print([name for name in ('rest_framework', 'gunicorn', 'ems.urls') if name in sys.modules])\n"
        "from django.core.management import call_command; call_command('check', deploy=True, fail_level='WARNING')\n"
        "from django.test import Client\n"
        "for proto in ('http', 'https'):\n"
        "    reply = Client().get('/api/v1/', headers={'Host': 'energy.example.com', 'X-Forwarded-Proto': proto})\n"
        "    print(reply.status_code, reply.get('Location'))"
    )
    assert loaded.splitlines() == [
        "[]",
        "System check identified no issues (0 silenced).",
        "301 https://energy.example.com/api/v1/",
        "200 None",
    ]


@pytest.mark.parametrize("url", ["energy.example.com", "ftp://example.com", "https://example.com/ems", "https://a:b"])
def test_a_bad_site_address_is_refused(url):
    with pytest.raises(ImproperlyConfigured, match="EMS_URL must look like"):
        parse_site_url(url)
