"""Names for the files that documents are saved as."""

import hashlib
import re


def safe_name(text: str) -> str:
    """Part of a file name. A code that had to be changed gets a mark, so two codes never share a file."""
    safe = re.sub(r"[^A-Za-z0-9_-]", "_", text)
    return safe if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:6]}"
