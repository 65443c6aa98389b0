"""Unfold's site supplies the frame and the check at the door. The pages are listed in urls.py."""

from django.http import HttpRequest
from unfold.sites import UnfoldAdminSite

from ems.access import rules


class PortalSite(UnfoldAdminSite):
    def has_permission(self, request: HttpRequest) -> bool:
        """Unfold asks three times for each page."""
        if not hasattr(request, "may_use_portal"):
            request.may_use_portal = rules.may_use_portal(request.user)  # type: ignore[attr-defined]
        return request.may_use_portal  # type: ignore[attr-defined]


site = PortalSite()
