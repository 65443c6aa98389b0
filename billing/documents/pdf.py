"""Turns a template into a PDF."""

import contextlib
import io
import threading
from functools import cache
from typing import Any

from django.template.loader import render_to_string

from tenants.errors import Refusal

# Pango's font map is shared, and is not safe to use from two threads.
_ONE_AT_A_TIME = threading.Lock()


@cache
def _engine() -> tuple[Any, Any, Any]:
    """WeasyPrint is slow to import, and so are the fonts and the style sheet: each process does it once."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints a banner when a library is missing
            import weasyprint
            from weasyprint.text.fonts import FontConfiguration
    except OSError:
        raise Refusal.because(
            "no_pdf_engine",
            "PDFs need the Pango library. Install it with 'apt install libpango-1.0-0 libpangoft2-1.0-0 "
            "libharfbuzz-subset0' on Debian or Ubuntu, or 'brew install pango' on macOS.",
        ) from None
    fonts = FontConfiguration()
    return weasyprint, fonts, weasyprint.CSS(string=render_to_string("documents/print.css"), font_config=fonts)


def require_pdf_engine() -> None:
    """Refuses now, before long work, if PDFs cannot be made here."""
    _engine()


def render_pdf(template: str, context: dict[str, Any], *, most_pages: int | None = None) -> bytes:
    """Past `most_pages`, the template is tried again with a higher `squeeze`, from 0 to 2."""
    with _ONE_AT_A_TIME:
        weasyprint, fonts, style = _engine()
        # No protocol is allowed, so nothing in a document can make us read a file or open a connection.
        fetch_nothing = weasyprint.URLFetcher(allowed_protocols=())
        for squeeze in range(3):
            html = render_to_string(template, context | {"squeeze": squeeze})
            page = weasyprint.HTML(string=html, url_fetcher=fetch_nothing)
            document = page.render(font_config=fonts, stylesheets=[style])
            if most_pages is None or len(document.pages) <= most_pages:
                break
        return document.write_pdf()
