"""With no Docker engine: the compose file is checked, and its own commands are run as plain processes."""

import re
import shutil
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest
import yaml

from tests.services.conftest import lacking
from tests.services.processes import MANAGE, ROOT, Installation, free_port, wait_for

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
OURS = ("web", "worker", "beat")


def test_every_service_has_a_health_check_and_a_volume_and_only_the_web_is_published():
    assert set(SERVICES) == {*OURS, "postgres", "redis"}
    assert all(service["healthcheck"]["test"] and service["volumes"] for service in SERVICES.values())
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["web"]


@pytest.mark.services
def test_compose_accepts_the_file_only_once_both_secrets_are_given(tmp_path):
    if not shutil.which("docker-compose"):
        lacking("docker-compose is not installed")
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)

    def config(*secrets):
        settings = (ROOT / ".env.example").read_text()
        for name in secrets:
            settings = settings.replace(f"{name}=\n", f"{name}=made-up\n")
        (tmp_path / ".env").write_text(settings)
        return subprocess.run(["docker-compose", "config"], cwd=tmp_path, capture_output=True, text=True)

    for given, missing in [("EMS_SECRET_KEY", "POSTGRES_PASSWORD"), ("POSTGRES_PASSWORD", "EMS_SECRET_KEY")]:
        result = config(given)
        assert result.returncode
        assert missing in result.stderr
    result = config("EMS_SECRET_KEY", "POSTGRES_PASSWORD")
    assert result.returncode == 0, result.stderr
    assert yaml.safe_load(result.stdout)["services"]["worker"]["environment"]["PGPASSWORD"] == "made-up"


@pytest.mark.services
def test_its_commands_set_up_an_empty_database_together_and_pass_their_health_checks(new_database, broker, tmp_path):
    url = new_database()
    server = urlsplit(url)
    # Only the addresses differ from the containers', and each is on loopback.
    here = {"8000": free_port(), "6379": broker.port, "5432": server.port or 5432, "0.0.0.0": "127.0.0.1"}
    programs = {"ems": MANAGE, "python": [sys.executable]}

    def local(command):
        program, *arguments = command
        arguments = [re.sub("|".join(here), lambda match: str(here[match[0]]), each) for each in arguments]
        return [*programs.get(program, [program]), *arguments]

    def is_healthy(name):
        check = local(SERVICES[name]["healthcheck"]["test"][1:])
        return subprocess.run(check, env=site.env, capture_output=True).returncode == 0

    example = dict(
        line.split("=", 1) for line in (ROOT / ".env.example").read_text().splitlines() if line[:1].isalpha()
    )
    settings = example | {"DATABASE_URL": url, "REDIS_URL": broker.url}
    with closing(Installation(tmp_path / "home", **settings | {"EMS_SECRET_KEY": "made-up " * 8})) as site:
        broker.start(local(SERVICES["redis"]["command"]))
        assert [is_healthy(name) for name in ("postgres", "redis", "web", "beat")] == [True, True, False, False]
        for name in OURS:
            site.start(program=local(SERVICES[name]["command"]))
        for name in OURS:
            wait_for(lambda name=name: is_healthy(name), f"{name} to be healthy")
        for service in site.services:
            service.process.terminate()
        assert [service.process.wait(60) for service in site.services] == [0, 0, 0]
