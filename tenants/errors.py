from collections.abc import Iterable
from difflib import get_close_matches


class Refusal(Exception):
    """Input that we will not act on. The message names the cause and its place, and is shown to the user as it is."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or nothing when none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
