"""Refuses bodies that are too large, and strangers who try too often, before any view runs."""

from ipaddress import ip_address

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from ems.access.rules import may_use_portal
from ems.web.counters import seconds_to_wait
from ems.web.errors import error_response, is_api, too_many_requests
from ems.web.health import Handler
from tenants.tables.files import MAX_FILE_BYTES

FORM_OVERHEAD_BYTES = 100_000  # a file at the very limit still has its form around it


def refuse_large_bodies(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        declared = request.META.get("CONTENT_LENGTH") or "0"
        if "Transfer-Encoding" in request.headers or not (declared.isascii() and declared.isdigit()):
            return error_response(request, 411, "Send the body whole, with a Content-Length header.")
        limit, spare = settings.DATA_UPLOAD_MAX_MEMORY_SIZE or 0, 0
        if int(declared) > limit and request.path.startswith("/admin/") and may_use_portal(request.user):
            limit, spare = MAX_FILE_BYTES, FORM_OVERHEAD_BYTES
        if int(declared) > limit + spare:
            return error_response(request, 413, f"At most {limit // 10**6} MB can be sent at once. Send it in parts.")
        return get_response(request)

    return middleware


def slow_down_strangers(get_response: Handler) -> Handler:
    """Every form that is open to all: signing in, resetting a password, accepting an invitation."""

    def middleware(request: HttpRequest) -> HttpResponse:
        is_open_form = request.method == "POST" and not is_api(request) and not request.user.is_authenticated
        if is_open_form and (wait := stranger_wait(request)):
            return too_many_requests(request, wait)
        return get_response(request)

    return middleware


def stranger_wait(request: HttpRequest) -> int:
    return seconds_to_wait(f"address:{client_address(request)}", limit=settings.STRANGER_RATE_LIMIT, now=timezone.now())


def client_address(request: HttpRequest) -> str | None:
    """Only the entries that our own proxies added to X-Forwarded-For are believed."""
    hops = [*request.headers.get("X-Forwarded-For", "").split(","), request.META.get("REMOTE_ADDR", "")]
    for hop in hops[-1 - settings.PROXY_COUNT :]:
        try:
            return str(ip_address(hop.strip()))
        except ValueError:
            continue
    return None
