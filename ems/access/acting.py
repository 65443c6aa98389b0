"""Tells the log who is behind a request to a page. The API knows its own callers."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse

from tenants.log import acting
from tenants.models import Door


def name_the_actor(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.method in ("GET", "HEAD"):
            return get_response(request)
        door = Door.PORTAL if request.path_info.startswith("/admin/") else Door.RESIDENT
        with acting(door, request.user.get_username()):
            return get_response(request)

    return middleware
