import re
from pathlib import Path

import pytest
from django.core import mail
from django.utils import timezone

from ems.access.invitations import invite_resident
from tests import books, site

pytestmark = pytest.mark.browser
PHONE = {"width": 320, "height": 640}


def test_a_driver_joins_on_a_small_phone_opens_a_bill_to_its_intervals_and_plans_a_charge(page, live_server, settings):
    settings.SITE_URL, strata = live_server.url, books.building(extra=site.CAR)
    invoice = books.issue(strata, books.FIRST)["t1"]
    invite_resident(invoice.account, now=timezone.now())
    page.set_viewport_size(PHONE)

    def tap(name, role="link"):
        with page.expect_navigation():
            page.get_by_role(role, name=name).first.click()
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"], page.url

    page.goto(re.search(r"http\S+", mail.outbox[0].body)[0])
    for field in page.get_by_label("Password").all():
        field.fill("four unrelated words")
    tap("Join", "button")
    assert f"${invoice.total} to pay" in page.inner_text("main")

    tap("Why is my bill this much?")
    with page.expect_download() as saved:
        page.get_by_role("link", name="Download PDF").click()
    assert Path(saved.value.path()).read_bytes() == bytes(invoice.document.pdf)
    tap("EV: Grid, Overnight")
    tap("Thu 2 Jan")
    assert page.locator("tbody tr").first.inner_text().split() == ["00:00", "1.800", "18.91", "34.04"]

    for name in ("Usage", "Fri 3 Jan", "Prices", "Bills", "Car"):
        tap(name)
    page.get_by_label("It needs").fill("14")
    tap("Save", "button")
    assert "14 kWh by 7:00 a.m." in page.inner_text("main")
    tap("signing out")
    tap("Sign out", "button")
    assert page.url.endswith("/sign-in/")


def test_the_api_s_documentation_draws_itself_from_this_host_alone(page, live_server):
    page.goto(f"{live_server.url}/api/v1/docs/")
    page.get_by_text("Store meter readings").click()
    assert "A different value for an interval" in page.locator(".opblock-description").inner_text()
