"""A file that is embedded in a PDF."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal


@dataclass(frozen=True)
class Attachment:
    name: str
    """The file name, which is unique within its PDF."""
    content: bytes
    media_type: str
    relationship: Literal["Source", "Data"]
    description: str
    modified: datetime
