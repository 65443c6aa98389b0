"""Words for people that keep their code and their values, so that each face can put them in its own terms."""

from collections.abc import Callable, Iterable
from typing import Any, Self

PLACED = "placed"


class Message(str):
    """The text is as the command line says it. A value may be another message."""

    code: str
    template: str
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **values: Any) -> Self:
        message = super().__new__(cls, template.format(**values))
        message.code, message.template, message.values = code, template, values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), self.values

    def worded(self, template_of: Callable[["Message"], str]) -> str:
        """In another face's words, down to the messages within it."""
        values = {
            name: value.worded(template_of) if isinstance(value, Message) else value
            for name, value in self.values.items()
        }
        return template_of(self).format(**values)

    def as_json(self) -> dict[str, Any]:
        values = {
            name: value.as_json() if isinstance(value, Message) else str(value) for name, value in self.values.items()
        }
        return {"code": self.code, "template": self.template, "values": values}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Message":
        values = {
            name: cls.from_json(value) if isinstance(value, dict) else value for name, value in stored["values"].items()
        }
        return cls(stored["code"], stored["template"], **values)


def placed(place: str, problem: str) -> Message:
    """A problem, after the file, row or entry that has it. One with no code of its own is `bad_input`."""
    if not isinstance(problem, Message):
        problem = Message("bad_input", "{problem}", problem=problem)
    return Message(PLACED, "{place}: {problem}", place=place, problem=problem)


def listed(items: Iterable[str]) -> Message:
    """One on each line, indented, to follow a colon."""
    values = {f"item_{number}": item for number, item in enumerate(items)}
    return Message("listed", "".join(f"\n  {{{name}}}" for name in values), **values)


def option(name: str) -> Message:
    """A flag of a command. The portal has a field for it."""
    return Message("option", "--{name}", name=name)


def key(name: str) -> Message:
    """A key of the building file. The portal has a field for it."""
    return Message("key", "{name}", name=name)
