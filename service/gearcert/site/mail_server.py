"""The mail server that `smtp_url` names."""

from dataclasses import dataclass, field
from typing import Literal, Self
from urllib.parse import SplitResult, unquote, urlsplit

from gearcert.common.errors import InputError

StartTls = Literal["required", "if offered", "off"]


@dataclass(frozen=True)
class MailServer:
    """A mail server's address, its encryption, and the login to it."""

    host: str
    port: int
    implicit_tls: bool
    starttls: StartTls
    user: str = ""
    password: str = field(default="", repr=False)

    @classmethod
    def at(cls, url: str) -> Self:
        """Parse an `smtp_url`. Mail is encrypted, unless it stays on this machine or the URL ends in `?tls=off`."""
        try:
            parts = urlsplit(url)
            if parts.scheme not in ("smtp", "smtps") or not parts.hostname or parts.path.strip("/") or parts.fragment:
                raise ValueError(url)
            if parts.query not in ("", "tls=off"):
                raise ValueError(url)
            port = parts.port or _default_port(parts)
        except ValueError:  # the URL is not repeated, since it may hold a password
            raise InputError(
                "it is not a valid URL of a mail server",
                "Use smtp://user:password@host:587 or smtps://host. Percent-encode special characters in the password.",
            ) from None
        return cls(
            parts.hostname,
            port,
            parts.scheme == "smtps",
            _starttls_of(parts),
            unquote(parts.username or ""),
            unquote(parts.password or ""),
        )


def _default_port(url: SplitResult) -> int:
    if url.scheme == "smtps":
        return 465
    return 587 if url.username else 25


def _starttls_of(url: SplitResult) -> StartTls:
    if url.query == "tls=off":
        return "off"
    return "if offered" if url.hostname in ("localhost", "127.0.0.1", "::1") else "required"
