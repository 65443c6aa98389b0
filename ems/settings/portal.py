"""The portal's look, in the colours of the documents."""

from django.templatetags.static import static
from django.urls import reverse_lazy

_TEAL = ("#eef5f4", "#d5eae6", "#abd6cf", "#77bcb1", "#45a093", "#1f8276", "#14665c", "#11544c", "#0e443e", "#0b3631")

UNFOLD = {
    "SITE_TITLE": "Strata EMS",
    "SITE_HEADER": "Strata EMS",
    "SITE_ICON": lambda request: static("resident/icon.svg"),
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": lambda request: static("resident/icon.svg")}],
    "ACCOUNT": {
        "navigation": [
            {"title": "Change password", "link": reverse_lazy("password_change")},
            {"title": "Your API tokens", "link": reverse_lazy("tokens")},
        ]
    },
    "THEME": "light",
    "COLORS": {"primary": dict(zip(["50", *map(str, range(100, 1000, 100))], _TEAL, strict=True))},
    "STYLES": [lambda request: static("portal/portal.css")],
    "SCRIPTS": [lambda request: static("portal/portal.js")],
}
