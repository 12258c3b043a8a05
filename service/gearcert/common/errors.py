"""The errors a person can act on. Any other exception is a bug of ours."""

from typing import Self


class GearcertError(Exception):
    """Something went wrong for a stated cause, with a stated remedy."""

    def __init__(self, cause: str, remedy: str = "", *, place: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.place = place

    def at(self, place: str) -> Self:
        """Add the wider place, such as the file around a line."""
        self.place = ", ".join(filter(None, [place, self.place]))
        return self

    @property
    def reason(self) -> str:
        """Place and cause, without the remedy."""
        return f"{self.place}: {self.cause}." if self.place else f"{self.cause[:1].upper()}{self.cause[1:]}."

    def __str__(self) -> str:
        return f"{self.reason} {self.remedy}".strip()


class InputError(GearcertError, ValueError):
    """A file, option or argument cannot be used."""


class MissingFieldError(InputError):
    """Nothing states a fact that the verdict depends on."""


class ScopeError(InputError):
    """The standard gives no limit for this gear, quantity or grade."""


class SiteError(GearcertError):
    """The settings, the database or the machine need mending."""


class RenderError(GearcertError):
    """A PDF cannot be made until a person mends the cause."""
