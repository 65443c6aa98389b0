"""Tells browsers to load nothing from another host, and to keep no copy of anyone's bills."""

from django.http import HttpRequest, HttpResponse

from ems.web.health import Handler

POLICY = (
    "default-src 'self'; script-src {scripts}; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "font-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'self'"
)
PORTAL_SCRIPTS = "'self' 'unsafe-inline' 'unsafe-eval'"  # Unfold's Alpine.js evaluates its attributes


def add_protective_headers(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        scripts = PORTAL_SCRIPTS if request.path.startswith("/admin/") else "'self'"
        response.headers.setdefault("Content-Security-Policy", POLICY.format(scripts=scripts))
        response.headers.setdefault("Cache-Control", "private, no-store")
        return response

    return middleware
