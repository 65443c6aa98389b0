"""Without Redis, in a process of its own."""

import shutil

from tests.services.processes import Installation

MAIL_AND_EXIT = """
from django.utils import timezone
from billing.outbox.queueing import queue_message
from ems.runs.mail import send_soon
now = timezone.now()
send_soon(queue_message(kind="test", to="a@example.com", subject="Hello", text="", now=now), now=now)
"""


def test_a_command_that_starts_a_run_does_not_exit_before_it_ends(empty_home, tmp_path):
    site = Installation(shutil.copytree(empty_home, tmp_path / "home"))
    site.python(MAIL_AND_EXIT)
    assert len(list(site.home.glob("mail/*.eml"))) == 1
