"""Reads EMS_URL, the address at which people reach the site."""

from urllib.parse import SplitResult, urlsplit

from django.core.exceptions import ImproperlyConfigured


def parse_site_url(text: str) -> SplitResult:
    try:
        url = urlsplit(text.rstrip("/"))
        is_bare = not (url.path or url.query or url.fragment or url.username)
        if url.scheme in {"http", "https"} and url.hostname and url.port != 0 and is_bare:
            return url
    except ValueError:
        pass
    raise ImproperlyConfigured(f"EMS_URL must look like https://energy.example.com, with no path, not '{text}'.")


def as_host(name: str) -> str:
    """As it stands in a URL or a Host header."""
    return f"[{name}]" if ":" in name else name
