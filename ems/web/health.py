"""/healthz, for a container's or a load balancer's probe."""

from collections.abc import Callable

from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, JsonResponse

Handler = Callable[[HttpRequest], HttpResponse]


def answer_health_checks(get_response: Handler) -> Handler:
    """It comes before the checks of host and TLS, since a probe calls by address and over plain HTTP."""

    def middleware(request: HttpRequest) -> HttpResponse:
        return _health() if request.path in {"/healthz", "/healthz/"} else get_response(request)

    return middleware


def _health() -> HttpResponse:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1 FROM django_migrations LIMIT 1")
    except Error:
        return JsonResponse({"status": "the database cannot be used"}, status=503)
    return JsonResponse({"status": "ok"})
