"""A file that travels inside a PDF."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal


@dataclass(frozen=True)
class Attachment:
    name: str
    """Unique within its PDF."""
    content: bytes
    media_type: str
    relationship: Literal["Source", "Data"]
    description: str
    modified: datetime
