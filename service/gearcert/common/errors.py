"""The errors a person can act on. Any other exception is a bug of ours."""

from typing import Self


class GearcertError(Exception):
    """An error whose message gives the place, the cause and the remedy."""

    def __init__(self, cause: str, remedy: str = "", *, place: str = "") -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy
        self.place = place

    def at(self, place: str) -> Self:
        """Put a wider place before the present one, such as the file around a line, and return the error."""
        self.place = ", ".join(filter(None, [place, self.place]))
        return self

    @property
    def reason(self) -> str:
        """Return the place and the cause as a sentence, without the remedy."""
        if self.place:
            return f"{self.place}: {self.cause}."
        return f"{self.cause[:1].upper()}{self.cause[1:]}."

    def __str__(self) -> str:
        return f"{self.reason} {self.remedy}".strip()


class InputError(GearcertError, ValueError):
    """A file, option or argument cannot be used."""


class MissingFieldError(InputError):
    """Nothing states a fact that the verdict depends on."""


class OtherGearError(InputError):
    """A file may be of another gear, gearing or operation than its gear's other files. No later test settles that."""

    known_serial: str | None = None
    """This is the serial of the measured gear that the file may or may not be of."""
    other_serial: str | None = None
    """This is a serial that would suit the file's gear if it is another one."""
    further_serials: tuple[str, ...] = ()
    """The file may also be of one of the measured gears with these serials."""


class ScopeError(InputError):
    """The standard gives no limit for this gear, quantity or grade."""


class SiteError(GearcertError):
    """The settings, the database or the machine need to be fixed."""


class RenderError(GearcertError):
    """A PDF cannot be made until a person fixes the cause."""
