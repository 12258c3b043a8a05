"""The formats of times that a profile may state, in the notation of `strptime`."""

import re
from datetime import UTC, datetime

from gearcert.common.errors import InputError
from gearcert.common.text import quoted

UNIX_TIME = "%s"
_CODES = frozenset("YymbBdjaAHIpMSfz%")
_EXAMPLE = 'Write it like "%d%m%y %H%M%S", with %Y %y %m %b %B %d %j %a %A %H %I %p %M %S %f %z, or "%s" alone.'


def check_time_format(time_format: str) -> None:
    """Raise `InputError` unless the format can name a day, and leaves no doubt about the hour."""
    if time_format == UNIX_TIME:
        return
    codes = [code for code in re.findall("%(.?)", time_format) if code != "%"]
    stated = set(codes)
    if unknown := stated - _CODES:
        raise InputError(f"{quoted('%' + min(unknown))} is not a known code", _EXAMPLE)
    if len(stated) < len(codes):
        raise InputError("the format has a code twice", _EXAMPLE)
    if not (stated & set("Yy") and ("j" in stated or ("d" in stated and stated & set("mbB")))):
        raise InputError("the format lacks the year, the month or the day", _EXAMPLE)
    if ("I" in stated) != ("p" in stated):
        raise InputError("the format does not tell morning from afternoon", "Use %H, or %I together with %p.")


def shows_the_hour(time_format: str) -> bool:
    return bool(re.search("%[HIs]", time_format))


def time_in_format(text: str, time_format: str) -> datetime | None:
    """Return the time that a text names in this format, or None if it does not fit. It may lack a zone."""
    try:
        if time_format == UNIX_TIME:
            is_seconds = re.fullmatch(r"[0-9]{9,10}(?:\.[0-9]+)?", text)
            return datetime.fromtimestamp(float(text), UTC) if is_seconds else None
        moment = datetime.strptime(text, time_format)  # noqa: DTZ007
    except ValueError:
        return None
    # strptime takes one digit where two belong. Between numbers that touch, that would shift all the others.
    has_touching_numbers = re.search("%[YymdjHIMS]%[YymdjHIMS]", time_format)
    whole = moment.strftime(re.sub("%[fz]", "", time_format))
    return None if has_touching_numbers and _digits_in(text) < _digits_in(whole) else moment


def _digits_in(text: str) -> int:
    return sum(map(str.isdigit, text))
