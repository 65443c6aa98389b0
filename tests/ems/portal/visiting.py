"""A visitor who reads the portal's pages and fills in its forms as a browser would."""

import html
import re
from datetime import datetime
from html.parser import HTMLParser
from urllib.parse import urljoin

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from ems.access.users import ensure_user, grant_role


class Visitor:
    def __init__(self, strata=None, role="manager", *, email=None):
        self.strata, self.client = strata, Client()
        self.user = ensure_user(email or f"{role}@{strata.code if strata else 'new'}.example")
        if strata:
            grant_role(self.user, strata, role)
        self.client.force_login(self.user, "ems.access.backends.EmailBackend")

    def url(self, route, *arguments):
        return route if route.startswith("/") else reverse(f"admin:{route}", args=[self.strata.code, *arguments])

    def open(self, route, *arguments, **query):
        return Seen(self, self.client.get(self.url(route, *arguments), query or None, follow=True))

    def send(self, route, *arguments, **values):
        return self.open(route, *arguments).send(**values)


class Seen:
    def __init__(self, visitor, response):
        assert response.status_code == 200, response.status_code
        self.visitor, self.response = visitor, response
        self.path = f"{response.request['PATH_INFO']}?{response.request['QUERY_STRING']}"
        self.content = response.getvalue()

    @property
    def markup(self):
        return self.content.decode().partition('<main class="portal">')[2].partition("</main>")[0]

    @property
    def text(self):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.markup)).split())

    def follow(self, label):
        link = re.search(rf'href="([^"]*)"[^>]*>{re.escape(label)}', self.markup)
        assert link, f"no link '{label}' in: {self.text}"
        return self.visitor.open(urljoin(self.path, html.unescape(link[1])))

    def send(self, **values):
        """The first form that posts, as it stands but for `values`. None leaves a field out."""
        form = _Form()
        form.feed(self.markup)
        sent = {name: value for name, value in (form.values | values).items() if value is not None}
        return Seen(self.visitor, self.visitor.client.post(form.action or self.path, sent, follow=True))


class _Form(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self.action, self.within, self.field = {}, None, False, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form" and given.get("method") == "post" and self.action is None:
            self.within, self.action = True, given.get("action", "")
        if not self.within or "__prefix__" in given.get("name", ""):
            return
        if tag in ("select", "textarea"):
            self.field = (tag, given["name"])
        elif tag == "option" and ("selected" in given or self.field[1] not in self.values):
            self.values[self.field[1]] = given["value"]
        elif tag == "input" and given["type"] in ("checkbox", "radio"):
            if "checked" in given:
                self.values.setdefault(given["name"], []).append(given.get("value", "on"))
        elif tag == "input" and given["type"] != "file":
            self.values[given["name"]] = given.get("value", "")

    def handle_data(self, data):
        if self.field and self.field[0] == "textarea":
            self.values[self.field[1]] = data.strip()

    def handle_endtag(self, tag):
        self.field = None if tag in ("select", "textarea") else self.field
        self.within = self.within and tag != "form"


def file(name, text):
    return SimpleUploadedFile(name, text.encode())


def readings_csv(timeline, energy_kwh):
    """A column for each meter, on the building's clock."""
    rows = [",".join(["time", *energy_kwh])]
    for at, start in enumerate(timeline.starts):
        cells = [f"{column[at] if hasattr(column, '__len__') else column}" for column in energy_kwh.values()]
        rows.append(",".join([f"{datetime.fromtimestamp(int(start), timeline.zone):%Y-%m-%d %H:%M}", *cells]))
    return "\n".join(rows)
