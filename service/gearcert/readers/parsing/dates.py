"""The parsing of measuring times. They decide which of two tests counts, so an ambiguous one is never guessed."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal

from gearcert.common.errors import InputError
from gearcert.common.text import quoted
from gearcert.domain.method import CURRENT_METHOD, MethodVersion
from gearcert.readers.parsing.date_spellings import respelled
from gearcert.readers.parsing.time_formats import time_in_format

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"), 1
    )
    for name in names.split()
}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
# Some of these name other zones elsewhere, so the tester's own zone is asked first.
_FURTHER_ZONES = {"wet": 0, "west": 1, "eet": 2, "eest": 3, "hkt": 8, "sgt": 8, "jst": 9, "kst": 9}
_FURTHER_ZONES |= {"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_ZONE_NAME = re.compile(r"(.*:[0-9.,]+(?: ?[ap]m)?) ?((?![ap]m|uhr)[a-z]{3,4})")
_TIME = re.compile(
    r"(?<![0-9])(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]+))?)?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?|uhr)?\s*(?P<zone>{'|'.join(_ZONES)})?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2}):?(?P<minutes>[0-9]{2})?)?$"
)
_NUMERIC = re.compile(r"([0-9]{1,4})([./-])\s?([0-9]{1,2})\2\s?([0-9]{1,4})\.?")
_COMPACT = re.compile(r"[0-9]{8}(?:[T_ ][0-9]{4,6}(?:Z|[+-][0-9]{2,4})?)?")
_YEAR_LAST = re.compile(r"([0-9]{2})([0-9]{2})((?:19|20)[0-9]{2})(?:[_ -]?([0-9]{2}):?([0-9]{2}):?([0-9]{2}))?")
_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_FORMS = "Write it like 2026-12-01 08:30 or 01.12.2026 08:30, or set time_format in the tester's profile."


def parse_time(
    text: str,
    order: DateOrder | None,
    zone: tzinfo,
    near: datetime | None = None,
    *,
    time_format: str | None = None,
    method: MethodVersion = CURRENT_METHOD,
) -> datetime:
    """Parse a date with an optional time, and return the instant in UTC.

    A time without an offset is in `zone`. In the hour that occurs twice when summer time ends, the instant closer to
    `near` is taken. With a `time_format`, the text must fit that or be in ISO form, as a workbook's date cells are.
    """
    try:
        if method is MethodVersion.V1:
            moment = _parse(text.strip(), order)
        elif time_format:
            moment = _parse_by_format(text.strip(), time_format, zone)
        else:
            moment = _parse_any_spelling(text.strip(), order, zone)
        if not 1970 <= moment.year <= 2200:
            raise ValueError(moment.year)
    except InputError:
        raise
    except (ValueError, KeyError, OverflowError):
        raise InputError(f"{quoted(text)} is not a date", _FORMS) from None
    if moment.tzinfo is not None:
        return moment.astimezone(UTC)
    first, second = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    occurs_twice = first < second
    if occurs_twice and near and abs(second - near) < abs(first - near):
        return second
    return first


def _parse_by_format(text: str, time_format: str, zone: tzinfo) -> datetime:
    if moment := time_in_format(text, time_format):
        return moment
    if _ISO_DATE.match(text) and not time_format.startswith("%Y-%d"):
        return _parse_any_spelling(text, None, zone)
    raise InputError(
        f"{quoted(text)} does not fit the format {quoted(time_format)}",
        "Correct time_format in the tester's profile, or write the time like 2026-12-01 08:30.",
    )


def _parse_any_spelling(text: str, order: DateOrder | None, zone: tzinfo) -> datetime:
    plain = respelled(text)
    if compact := _YEAR_LAST.fullmatch(plain):
        plain = "/".join(compact.groups()[:3]) + (" " + ":".join(compact.groups()[3:]) if compact[4] else "")
    named = _ZONE_NAME.fullmatch(plain)
    if named is None or named[2] in _ZONES:
        return _parse(plain, order)
    moment = _parse(named[1], order)
    for fold in (0, 1):
        local = moment.replace(tzinfo=zone, fold=fold)
        if str(local.tzname()).lower() == named[2]:
            return local
    if named[2] not in _FURTHER_ZONES:
        raise InputError(
            f"the time zone in {quoted(text)} is not known, or is ambiguous",
            "Set timezone in the tester's profile to the zone that has this name.",
        )
    return moment.replace(tzinfo=timezone(timedelta(hours=_FURTHER_ZONES[named[2]])))


def _parse(text: str, order: DateOrder | None) -> datetime:
    if _COMPACT.fullmatch(text):
        return datetime.fromisoformat(text)
    text = " ".join(text.lower().split())
    time = _TIME.search(text)
    year, month, day = _parse_date(text[: time.start()].rstrip(" t,_/-") if time else text, order)
    if time is None:
        return datetime(year, month, day)  # noqa: DTZ001
    hour = int(time["hour"])
    if time["half"]:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if time["half"] == "p" else 0)
    zone = None
    if time["sign"]:
        offset = timedelta(hours=int(time["hours"]), minutes=int(time["minutes"] or 0))
        zone = timezone(-offset if time["sign"] == "-" else offset)
    elif time["zone"]:
        zone = timezone(timedelta(hours=_ZONES[time["zone"]]))
    microsecond = int((time["fraction"] or "").ljust(6, "0")[:6])
    return datetime(year, month, day, hour, int(time["minute"]), int(time["second"] or 0), microsecond, zone)


def _parse_date(text: str, order: DateOrder | None) -> tuple[int, int, int]:
    """Return the year, month and day. Raise `InputError` if their order is neither given nor evident."""
    numeric = _NUMERIC.fullmatch(text)
    if numeric is None:
        (month,) = (_MONTHS[word[:3]] for word in re.findall(r"[^\W\d_]+", text) if word[:3] in _MONTHS)
        day, year = re.findall(r"[0-9]+", text)
        if len(day) == 4:
            day, year = year, day
        return _full_year(year), month, int(day)

    a, mark, b, c = numeric.groups()
    if len(a) == 4:
        order = "ymd"
    elif order is None or (order == "ymd" and len(c) == 4):
        if mark == ".":
            order = "dmy"
        elif len(c) == 4 and (int(a) > 12 or int(b) > 12 or int(a) == int(b)):
            order = "dmy" if int(a) > 12 else "mdy"
        else:
            raise InputError(
                f"the date {quoted(text)} does not show which number is the day",
                'Set date_order = "dmy", "mdy" or "ymd" in the tester\'s profile.',
            )
    parts = dict(zip(order, (a, b, c), strict=True))
    return _full_year(parts["y"]), int(parts["m"]), int(parts["d"])


def _full_year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (2000 if year < 70 else 1900)
