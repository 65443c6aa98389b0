from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, Self

from tenants.messages import PLACED, Message, placed


class Refusal(Exception):
    """Input that we will not act on. Its message names the cause and its place, and has a code and values."""

    @classmethod
    def because(cls, code: str, template: str, /, **values: Any) -> Self:
        return cls(Message(code, template, **values))

    def at(self, place: str) -> Self:
        """The same refusal, after the file, row or entry that caused it."""
        return type(self)(placed(place, self.message))

    @property
    def message(self) -> Message:
        given = self.args[0] if self.args else ""
        return given if isinstance(given, Message) else Message("refused", "{text}", text=str(given))

    @property
    def code(self) -> str:
        return self._cause()[0].code

    @property
    def values(self) -> dict[str, str]:
        cause, places = self._cause()
        values = {name: str(value) for name, value in cause.values.items()}
        return values | {"place": ": ".join(places)} if places else values

    def _cause(self) -> tuple[Message, list[str]]:
        """The message within any places, and those places."""
        cause, places = self.message, []
        while cause.code == PLACED:
            places.append(cause.values["place"])
            cause = cause.values["problem"]
        return cause, places


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing when none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def no_such(kind: str, code: str, known: Iterable[str], *, owner: str) -> Refusal:
    """For a code that a building, or a file, does not have."""
    template = "{owner} has no {kind} '{code}'.{hint}"
    return Refusal.because("no_such_code", template, owner=owner, kind=kind, code=code, hint=suggest(code, known))
