"""Keeps the files that data came from, so that any figure can be traced to what was sent."""

import hashlib
import zlib
from datetime import datetime

from tenants.metering.models import SourceFile
from tenants.models import Strata
from tenants.tables.files import InputFile, printable


def keep_source(strata: Strata, file: InputFile, now: datetime) -> SourceFile:
    """The same content is kept once, under its first name."""
    digest = hashlib.sha256(file.content).hexdigest()
    return strata.source_files.defer("packed").filter(sha256=digest).first() or strata.source_files.create(
        name=printable(file.name),
        sha256=digest,
        size_bytes=len(file.content),
        packed=zlib.compress(file.content, level=1),
        received_at=now,
    )
