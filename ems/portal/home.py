"""The portfolio: each building, and what it needs."""

from collections.abc import Sequence
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Count, Q
from django.urls import reverse

from ems.access import rules
from ems.portal.attention import Concern, needs_attention
from ems.portal.navigation import url_of
from ems.portal.pages import Button, Page
from ems.portal.setup.checklist import steps, still_needed
from tenants.models import Strata

BUILDINGS_A_PAGE = 50


class Home(Page):
    template, title = "portal/home.html", "All buildings"

    def buttons(self) -> Sequence[Button]:
        if not rules.may_add_buildings(self.user):
            return []
        return [
            Button("Upload a building file", reverse("admin:building-file")),
            Button("Add a building", reverse("admin:building-add"), primary=True),
        ]

    def context(self) -> dict[str, Any]:
        query = self.request.GET.get("q", "").replace("\x00", "").strip()[:200]
        buildings = rules.readable_buildings(self.user).filter(Q(name__icontains=query) | Q(code__icontains=query))
        buildings = buildings.annotate(unit_count=Count("units")).order_by("name", "code")
        page = Paginator(buildings, BUILDINGS_A_PAGE).get_page(self.request.GET.get("page"))
        listed = sorted(((strata, self._concerns(strata)) for strata in page), key=lambda pair: not pair[1])
        return {"buildings": listed, "page": page, "query": query, "searchable": query or page.paginator.count > 10}

    def _concerns(self, strata: Strata) -> list[Concern]:
        if todo := [step.title.lower() for step in still_needed(steps(strata))]:
            return [Concern("checklist", "soft", "Finish setting up:", f"{', '.join(todo)}.", url_of("setup", strata))]
        return needs_attention(strata, now=self.now)
