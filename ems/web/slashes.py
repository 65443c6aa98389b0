from django.http import HttpRequest
from django.middleware.common import CommonMiddleware


class AddSlashWhenReading(CommonMiddleware):
    """A redirected POST arrives as a GET, so a gateway could take its readings for stored when they were lost."""

    def should_redirect_with_slash(self, request: HttpRequest) -> bool:
        return request.method in {"GET", "HEAD"} and super().should_redirect_with_slash(request)
