"""Numbers as people write them: 1,234.5 and 1.234,5, 1.2E-05, $12.00, (12.00) and 12.00 DR."""

import re
import unicodedata
from collections.abc import Iterable

BLANKS = frozenset({"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"})

_DRESSED = re.compile(
    r"(?P<before>[-+(]?) ?(?:(?:AUD?|A)?[$€£]|AUD)? ?(?P<sign>[-+]?)(?P<digits>[0-9.,][0-9.,' ]*?)"
    r"(?P<exponent>E[-+]?[0-9]{1,3})? ?(?:[$€£]|AUD)? ?(?P<after>\)|-|CR|DR)?"
)
_DIGITS = {
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+)(?:\.[0-9]*)?"),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[.' ][0-9]{3})+)(?:,[0-9]*)?"),
}


def is_blank(text: str) -> bool:
    return text.lower() in BLANKS


def plain_number(text: str, decimal_mark: str) -> str | None:
    """The number in the form that float and Decimal read, or None if it is not one."""
    parts = _DRESSED.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").upper())
    if not parts or not _DIGITS[decimal_mark].fullmatch(parts["digits"]):
        return None
    digits = re.sub(f"[^0-9{decimal_mark}]", "", parts["digits"]).replace(",", ".")
    signs = [sign for sign in (parts["before"].strip("("), parts["sign"], parts["after"]) if sign]
    if digits == "." or len(signs) > 1 or (parts["before"] == "(") != (parts["after"] == ")"):
        return None
    negative = bool(signs) and signs[0] in ("-", ")", "DR")
    return f"{'-' if negative else ''}{digits}{parts['exponent'] or ''}"


def is_number(text: str) -> bool:
    return any(plain_number(text, mark) for mark in _DIGITS)


def decimal_mark_shown(cells: Iterable[str]) -> str | None:
    """The mark that most cells can only be read with. 1,234 and 1.234 show nothing."""
    lead = sum(
        bool(plain_number(cell, ".")) - bool(plain_number(cell, ",")) for cell in cells if "," in cell or "." in cell
    )
    return None if lead == 0 else "." if lead > 0 else ","
