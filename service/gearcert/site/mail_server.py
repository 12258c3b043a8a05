"""The mail server that `smtp_url` names."""

from dataclasses import dataclass, field
from typing import Literal, Self
from urllib.parse import unquote, urlsplit

from gearcert.common.errors import InputError


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    implicit_tls: bool
    starttls: Literal["required", "if offered", "off"]
    user: str = ""
    password: str = field(default="", repr=False)

    @classmethod
    def at(cls, url: str) -> Self:
        """Mail is encrypted, unless it stays on this machine or the URL ends in `?tls=off`."""
        try:
            parts = urlsplit(url)
            if parts.scheme not in ("smtp", "smtps") or not parts.hostname or parts.path.strip("/") or parts.fragment:
                raise ValueError(url)
            if parts.query not in ("", "tls=off"):
                raise ValueError(url)
            port = parts.port or (465 if parts.scheme == "smtps" else 587 if parts.username else 25)
        except ValueError:  # the URL is not repeated, since it may hold a password
            raise InputError(
                "it names no mail server",
                "Use smtp://user:password@host:587 or smtps://host, with signs in the password percent-encoded.",
            ) from None
        local = parts.hostname in ("localhost", "127.0.0.1", "::1")
        return cls(
            parts.hostname,
            port,
            parts.scheme == "smtps",
            "off" if parts.query else "if offered" if local else "required",
            unquote(parts.username or ""),
            unquote(parts.password or ""),
        )
