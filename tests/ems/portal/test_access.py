"""Walks every page of a building, so that a new one is held to the same rules."""

import pytest
from django import forms
from django.db import connection
from django.test.utils import CaptureQueriesContext

from ems.access.users import make_administrator
from ems.portal import urls
from tenants.models import LogEntry, Strata
from tests import cast
from tests.ems.portal.furnishing import addresses, furnish
from tests.ems.portal.visiting import Visitor, file

pytestmark = pytest.mark.django_db

NAMES_A_ROW = [route.name for route in urls.of_a_building if route.pattern.converters]
PRINTS = {"draft-pdf", "invoice-pdf", "statement-pdf"}
# Each of these has the form of its register's "add" page, or none.
REPEATS = {f"{register.route}-{page}" for register in urls.REGISTERS for page in ("change", "version", "remove")}
COMMITTEE_READS = {
    *("building", "setup", "details", "planning", "tariff-uses", "residents", "team", "gateway", "readings", "batches"),
    *("month", "statement-pdf", "invoices", "invoice", "adjustments", "balances", "account", "payments", "bank"),
    *("reports", "studies", "study", "study-pdf", "history", "runs", "run", "run-progress", "mail", "sessions"),
    *(register.route for register in urls.REGISTERS),
}


def test_a_manager_reaches_all_of_their_building_with_its_names_as_text_and_nothing_of_another():
    (ours, our_rows), (theirs, their_rows) = furnish("Ours"), furnish("Foreign")
    client = Visitor(ours).client
    ours.accounts.update(name="<blink>")
    ours.bank_lines.update(description="<blink>")
    ours.meters.filter(code="U1").update(code='"><blink>')
    Strata.objects.filter(pk=ours.pk).update(name="<blink>")

    for route, address in addresses(ours, our_rows).items() | {("home", "/admin/"), ("search", "/admin/?q=o")}:
        response = client.get(address)
        assert response.status_code == 200, route
        assert b"foreign" not in response.content.lower(), route
        assert b"<blink>" not in response.content or "attachment" in response["Content-Disposition"], route
        form = response.context.get("form") if response.context else None
        for field in form.fields.values() if form else ():
            if isinstance(field, forms.ModelChoiceField):
                assert {row.strata for row in field.queryset} == {ours}, route

    crossed = addresses(ours, their_rows)
    for address in [*addresses(theirs, their_rows).values(), *(crossed[route] for route in NAMES_A_ROW)]:
        assert client.get(address).status_code == 404, address
        assert client.post(address).status_code in (404, 405), address


def test_a_committee_member_reads_the_books_but_changes_nothing_and_sees_no_home_by_the_day():
    strata, rows = furnish("Ours")
    member, pages = Visitor(strata, "committee"), addresses(strata, rows)

    statuses = {route: member.client.get(address).status_code for route, address in pages.items()}
    assert statuses == {route: 200 if route in COMMITTEE_READS else 403 for route in pages}
    assert {member.client.post(address).status_code for address in pages.values()} == {403}
    assert member.client.get("/admin/new-building/").status_code == 403
    assert member.client.post("/admin/building-file/").status_code == 403
    assert not LogEntry.objects.filter(made_by=member.user.username).exists()
    assert "kWh" not in member.open("readings").markup
    assert "kWh" in Visitor(strata).open("readings").markup

    shut = [address.partition("?")[0] for route, address in pages.items() if route not in COMMITTEE_READS]
    for route in COMMITTEE_READS - PRINTS:
        page = member.client.get(pages[route]).getvalue().decode()
        assert [address for address in shut if f'href="{address}"' in page or f'href="{address}?' in page] == [], route


def test_no_form_breaks_on_nonsense():
    strata, rows = furnish("Ours")
    client = Visitor(strata).client
    for route, address in addresses(strata, rows).items():
        response = client.get(f"{address}&q=%00&page=x") if route not in PRINTS | REPEATS else None
        if response and response.context and (form := response.context.get("form")) and form.fields:
            sent = dict.fromkeys(form.fields, "9" * 30)
            assert (client.get if route == "reports" else client.post)(address, sent).status_code in (200, 302), route


def test_a_page_asks_no_more_of_the_database_for_more_units():
    def queries(name, more_units):
        strata, rows = furnish(name, more_units=more_units)
        client, counts = Visitor(strata).client, {}
        for route, address in (addresses(strata, rows) | {"home": "/admin/"}).items():
            if route not in PRINTS | REPEATS:
                with CaptureQueriesContext(connection) as asked:
                    client.get(address)
                counts[route] = len(asked)
        return counts

    assert queries("Large", 12) == queries("Small", 1)


def test_a_form_takes_no_row_of_another_building(manager):
    other = cast.load(replace={'"sample"': '"other"'})
    page = manager.send("units-add", code="9", owner=other.accounts.first().pk, strata=other.pk)
    assert "Select a valid choice" in page.text

    manager.send("people-add", code="new", name="Sample Newcomer", strata=other.pk)
    assert (manager.strata.accounts.filter(code="new").count(), other.accounts.filter(code="new").count()) == (1, 0)


def test_a_building_file_cannot_take_over_another_manager_s_building(manager):
    cast.load(replace={'"sample"': '"other"'})
    text = cast.BUILDING.replace('"sample"', '"other"').replace("Sample Court", "Taken")
    assert "a building that you do not manage" in manager.send("/admin/building-file/", file=file("b.toml", text)).text
    assert Strata.named("other").name == "Sample Court"


def test_a_building_file_whose_code_is_taken_after_its_preview_is_refused(manager):
    text = cast.BUILDING.replace('"sample"', '"other"').replace("Sample Court", "Taken")
    preview = manager.send("/admin/building-file/", file=file("b.toml", text))
    cast.load(replace={'"sample"': '"other"'})
    assert "a building that you do not manage" in preview.send().text
    assert Strata.named("other").name == "Sample Court"


def test_an_administrator_sees_every_building_without_a_role_in_it(strata):
    administrator = Visitor()
    make_administrator(administrator.user)
    assert "Sample Court" in administrator.open("/admin/").text
    assert "Unit 3" in administrator.open("/admin/buildings/sample/units/").text
