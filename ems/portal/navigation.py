"""The side bar and the tabs. A page names the tab that it belongs under."""

from dataclasses import dataclass
from typing import Any

from django.urls import reverse

from tenants.models import Strata


@dataclass(frozen=True)
class Section:
    title: str
    icon: str
    tabs: dict[str, str]  # titles by route; the first is where the side bar leads


RUNNING = (
    Section("Overview", "monitoring", {"building": "Overview"}),
    Section("Readings", "grid_on", {"readings": "By day", "sessions": "Charging sessions", "batches": "Sources"}),
    Section(
        "Billing",
        "receipt_long",
        {"month": "The month", "invoices": "Invoices", "adjustments": "Adjustments", "concessions": "Concessions"},
    ),
    Section("Payments", "payments", {"balances": "Balances", "payments": "Payments", "bank": "Bank statements"}),
    Section("Reports", "description", {"reports": "Reports", "retailer-bills": "Retailer's bills"}),
    Section("Studies", "science", {"studies": "Studies"}),
    Section("History", "history", {"history": "Changes", "runs": "Background work", "mail": "Mail"}),
)
SET_UP = (
    Section("Building", "apartment", {"setup": "Checklist", "details": "Details", "gst": "GST"}),
    Section(
        "Units and people",
        "group",
        {
            "units": "Units",
            "people": "People",
            "occupancies": "Moves",
            "sales": "Sales",
            "entitlements": "Entitlements",
        },
    ),
    Section("Meters", "electric_meter", {"meters": "Meters"}),
    Section(
        "Equipment",
        "battery_charging_full",
        {
            "solar": "Solar",
            "batteries": "Battery",
            "chargers": "Chargers",
            "drivers": "Private chargers",
            "vehicles": "Vehicles",
            "loads": "Flexible loads",
            "appliances": "Appliances",
            "planning": "Planning",
        },
    ),
    Section(
        "Prices and sharing",
        "sell",
        {"tariffs": "Tariffs", "export-tariffs": "Export rates", "sharing": "Sharing rule"},
    ),
    Section("Access", "key", {"residents": "Residents", "team": "Managers and committee", "gateway": "Gateway"}),
)


def url_of(route: str, strata: Strata, *arguments: object) -> str:
    return reverse(f"admin:{route}", args=[strata.code, *arguments])


def side_bar(strata: Strata | None, tab: str) -> list[dict[str, Any]]:
    """In the shape of Unfold's `sidebar_navigation`."""

    def item(title: str, icon: str, link: str, active: bool) -> dict[str, Any]:
        return {"title": title, "icon": icon, "link": link, "active": active, "has_permission": True}

    groups: list[dict[str, Any]] = [{"items": [item("All buildings", "home", reverse("admin:index"), not strata)]}]
    if strata:
        for title, sections in [(strata.name, RUNNING), ("Set-up", SET_UP)]:
            items = [item(s.title, s.icon, url_of(next(iter(s.tabs)), strata), tab in s.tabs) for s in sections]
            groups.append({"title": title, "separator": True, "items": items})
    return groups


def tabs_beside(strata: Strata, tab: str) -> list[tuple[str, str, bool]]:
    """Each one's title and address, and whether it is the current one."""
    tabs = next(section.tabs for section in (*RUNNING, *SET_UP) if tab in section.tabs)
    return [(title, url_of(route, strata), route == tab) for route, title in tabs.items()] if len(tabs) > 1 else []
