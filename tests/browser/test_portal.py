"""From an empty installation to an invoice in its resident's hands, by clicking."""

import io
import re
from datetime import date

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from ems.access.first_user import setup_key
from tenants.timeline import Timeline
from tests.ems.portal.visiting import readings_csv

pytestmark = pytest.mark.browser

PASSWORD = "a long sample passphrase"


def fill(page, **values):
    for name, value in values.items():
        page.locator(f'[name="{name.replace("__", "-")}"]').fill(value)


def click(page, label, role="link"):
    page.get_by_role(role, name=label).first.click()


def set_up(page):
    click(page, "Add a building")
    fill(page, name="Sample Court", billing_from="2025-01-30")
    page.get_by_label("The retailer's tariff").select_option(label="Another: I will type it in")
    click(page, "Add", "button")

    click(page, "Units and their owners")
    click(page, "Add a unit")
    fill(page, code="1", new_name="Sample Owner", meter="M1")
    click(page, "Save", "button")
    click(page, "Record a move")
    page.get_by_label("Unit").select_option(label="Unit 1")
    fill(page, first_day="2025-01-01", new_name="Sample Resident", new_email="resident@example.com")
    click(page, "Record the move", "button")

    click(page, "Prices and sharing")
    click(page, "Add a tariff")
    click(page, "Add a band", "button")
    click(page, "Add a band", "button")
    fill(page, bands__0__name="Day", bands__0__hours="06:00-18:00", bands__0__cents="30")
    fill(page, bands__2__name="Night", bands__2__hours="18:00-06:00", bands__2__cents="20", bands__1__name="Mistake")
    page.get_by_role("button", name="Remove this band").nth(1).click()
    click(page, "Save", "button")
    click(page, "Sharing rule")
    click(page, "Add a sharing rule")
    fill(page, daily_cents="50")
    click(page, "Save", "button")


def upload(page):
    text = readings_csv(Timeline("Australia/Perth", date(2025, 1, 30), date(2025, 1, 31), 30), {"M1": 0.5})
    click(page, "Readings")
    click(page, "Upload readings")
    page.get_by_label("Files").set_input_files({"name": "january.csv", "mimeType": "text/csv", "buffer": text.encode()})
    click(page, "Preview", "button")
    click(page, "Store", "button")
    click(page, "Continue")
    expect(page.get_by_text("No readings are missing in January 2025")).to_be_visible()


def test_a_manager_sets_up_and_bills_a_building_and_its_resident_downloads_the_invoice(
    page, live_server, settings, mailoutbox
):
    settings.SITE_URL = live_server.url
    page.goto(f"{live_server.url}/setup/{setup_key()}/")
    fill(page, email="manager@example.com", new_password1=PASSWORD, new_password2=PASSWORD)
    click(page, "Create and sign in", "button")
    set_up(page)
    upload(page)

    click(page, "Overview")
    expect(page.get_by_role("img", name="Energy used each day")).to_be_visible()
    click(page, "Bill a month")
    click(page, "Draft the invoices", "button")
    click(page, "Approve and issue")
    click(page, "Issue the invoices", "button")
    click(page, "Mail 1 invoice", "button")
    click(page, "Access")
    click(page, "Invite everyone")
    click(page, "Send the invitations", "button")
    expect(page.get_by_text("Invited 1 person.")).to_be_visible()

    page.context.clear_cookies()
    page.goto(re.search(r"http\S+/invitation/\S+", mailoutbox[-1].body)[0])
    fill(page, new_password1=PASSWORD, new_password2=PASSWORD)
    click(page, "Join", "button")
    click(page, "INV-000001")
    with page.expect_download() as download:
        click(page, "Download PDF")
    pdf = download.value.path().read_bytes()

    # Two days, each with 12 kWh at 30 c, 12 kWh at 20 c and 50 c for the day.
    assert "$13.00" in PdfReader(io.BytesIO(pdf)).pages[0].extract_text()
    assert pdf == mailoutbox[0].attachments[0][1]
