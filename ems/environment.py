"""Reads settings from the environment, and refuses a bad one in one line."""

import os
import re
import secrets
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured


def text(name: str, default: str = "") -> str:
    return os.environ.get(name, "").strip() or default


def flag(name: str, default: bool = False) -> bool:
    value = text(name).lower()
    if value not in {"", "1", "true", "yes", "on", "0", "false", "no", "off"}:
        raise ImproperlyConfigured(f"{name} must be 1 or 0, not {value!r}.")
    return value in {"1", "true", "yes", "on"} if value else default


def whole_number(name: str, default: int) -> int:
    value = text(name, str(default))
    if not (value.isascii() and value.isdigit()):
        raise ImproperlyConfigured(f"{name} must be a whole number, not {value!r}.")
    return int(value)


def port(name: str, default: int) -> int:
    number = whole_number(name, default)
    if not 0 < number < 65536:
        raise ImproperlyConfigured(f"{name} must be a port from 1 to 65535, not {number}.")
    return number


def choice(name: str, choices: list[str], *, default: str) -> str:
    value = text(name, default)
    if value and value.lower() not in choices:
        raise ImproperlyConfigured(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value.lower()


def mail_sender(*, required: bool) -> str:
    address = text("EMS_MAIL_FROM", "" if required else "ems@localhost")
    if not re.fullmatch(r"[\w.+'=-]+@[\w.-]+", address, re.ASCII):
        raise ImproperlyConfigured("EMS_MAIL_FROM must be the bare address that mail comes from: bills@example.com.")
    return address


def home() -> Path:
    folder = Path(text("EMS_HOME", "~/.local/share/strata-ems")).expanduser().resolve()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"EMS_HOME: cannot use the folder {folder}: {error.strerror}.") from None
    return folder


def secret_key(folder: Path) -> str:
    if given := text("EMS_SECRET_KEY"):
        return given
    path = folder / "secret-key"
    try:
        if not path.exists():
            # A link appears whole or not at all, so processes that start together agree on one key.
            with tempfile.NamedTemporaryFile("w", dir=folder) as draft:
                draft.write(secrets.token_urlsafe(50))
                draft.flush()
                os.link(draft.name, path)
    except FileExistsError:
        pass
    except OSError as error:
        raise ImproperlyConfigured(f"EMS_HOME: cannot write {path}: {error.strerror}.") from None
    return path.read_text().strip()


def database(folder: Path) -> dict[str, Any]:
    url = text("DATABASE_URL")
    if not url:
        return {
            "ENGINE": "django.db.backends.sqlite3",
            "NAME": folder / "ems.sqlite3",
            # SQLite has no row locks: taking the write lock at BEGIN gives writers the same queue.
            "OPTIONS": {"transaction_mode": "IMMEDIATE", "timeout": 120, "init_command": "PRAGMA journal_mode=WAL"},
        }
    try:
        if url.startswith(("postgres://", "postgresql://")) and urlsplit(url).path.strip("/"):
            config = dict(dj_database_url.parse(url, conn_max_age=60, conn_health_checks=True))
            return config | {"OPTIONS": {"connect_timeout": 10} | config.get("OPTIONS", {})}  # type: ignore[operator]
    except ValueError:
        pass
    raise ImproperlyConfigured("DATABASE_URL must look like postgresql://user:password@host:5432/name.")


def redis_url() -> str:
    url = text("REDIS_URL")
    if url and not re.fullmatch(r"rediss?://([^/]*@)?([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?(/\d*)?(\?.*)?", url):
        raise ImproperlyConfigured("REDIS_URL must look like redis://host:6379/0.")
    return url


def without_password(url: str) -> str:
    return re.sub(r"//.*@", "//", url).partition("?")[0]
