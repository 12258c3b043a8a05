"""The rewriting of the many spellings of a date and time into the few that `dates` parses.

No rule here decides which number is the day, unless the spelling itself says so.
"""

import re
import unicodedata

_MORNING = "上午|早上|凌晨|午前|오전|vormittags|vorm\\."
_AFTERNOON = "下午|晚上|午後|午后|오후|nachmittags|nachm\\."
_WEEKDAY = (
    r"\(?(?:(?:星期|周|週)[一二三四五六日天]|[月火水木金土日]曜日?|[월화수목금토일]요일)\)?|\([月火水木金土日월화수목금토일]\)"
    r"|\b(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|sonnabend"
    r"|mon|tues?|wed|thu(?:rs?)?|fri|sat|sun|mo|di|mi|do|fr|sa|so)\b\.?,?"
)
_FILLERS = r"\b(?:at|on|of|the|um|den)\b"
_ZONE_REMARK = r"(?<=[0-9])\s*(?:\([^\W\d][^()0-9]*\)|\[[a-z_]+/[a-z_/-]+\])$"
"""Some programs write the zone's name after its offset."""
_YEAR_BEFORE_ERA = {"令和": 2018, "平成": 1988, "民國": 1911, "民国": 1911}
_ERA = rf"({'|'.join(_YEAR_BEFORE_ERA)})\s*([0-9]{{1,3}}|元)\s*(?=年)"
_EAST_ASIAN_DATE = r"([0-9]{4})\s*[年년]\s*([0-9]{1,2})\s*[月월]\s*([0-9]{1,2})\s*[日号號일]"
_CLOCK_WITH_UNITS = (
    r"(?<![0-9])([0-9]{1,2})\s*[時时点點시h]\s*([0-9]{1,2})(?![0-9])\s*(?:[分분]|min|m(?![a-z]))?"
    r"(?:\s*([0-9]{1,2})(\.[0-9]+)?\s*[秒초s])?"
)
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?"
_AFTER_CLOCK = r"(?:\s*(?:[ap]\.?m\.?|uhr)(?![a-z]))?"
_ZONE = (
    r"(?:\s*(?!jan|feb|m[aä]r|apr|ma[iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]{1,4}\b)?(?:\s*[+-][0-9]{2}:?[0-9]{2})?"
)
_WHOLE_DATE = r"[0-9]{4}[-./][0-9]{1,2}[-./][0-9]{1,2}|[0-9]{1,2}[-./ ]+(?:[0-9]{1,2}|[^\W\d_]{3,9})[-./ ]+[0-9]{2,4}"
_LOOSE_CLOCK = r"([0-9]{1,2})([-._])([0-9]{2})(?:\3([0-9]{2}))?(?![0-9])"
_COMPACT = (
    r"((?:19|20|21)[0-9]{2})-?(0[1-9]|1[0-2])-?([0-9]{2})"
    r"[-t_ ]?([0-9]{2})([0-9]{2})(?:([0-9]{2})(?:[.,_]?([0-9]{3})|[.,]([0-9]+))?)?(?![0-9:])"
)
_MAX_LENGTH = 200


def respelled(text: str) -> str:
    """Return a date, a time of day or both in lower case, with the time last and written with colons.

    >>> respelled("2026年12月1日 下午1时05分")
    '2026-12-1 1:05 pm'
    >>> respelled("Tue Dec 01 13:05:09 2026")
    'dec 01 2026 13:05:09'
    """
    if len(text) > _MAX_LENGTH:
        return text
    text = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("jän", "jan")
    text = re.sub(f"{_WEEKDAY}|{_FILLERS}", " ", text)
    text = re.sub(_ZONE_REMARK, "", text) if re.search("[+-][0-9]{2}:?[0-9]{2} ?[(\\[]", text) else text
    text = " ".join(_with_plain_date(text.strip(" ,")).split())
    return " ".join(_with_time_last(_with_plain_clock(text)).split())


def has_time_of_day(text: str) -> bool:
    return bool(re.search(_CLOCK, respelled(text)))


def time_of_day(text: str, date: str) -> str | None:
    """Return a field of its own as a time of day with colons, or None if it may be a duration or a counter.

    Six bare digits are a time of day only beside a date that is written as compactly.
    """
    marks = "[-._]?" if re.fullmatch("[0-9]{8}", date) else "[-._]"
    if clock := re.fullmatch(rf"([01]?[0-9]|2[0-3]){marks}([0-5][0-9]){marks}([0-5][0-9])", text):
        return ":".join(clock.groups()) if len(text) > 5 else None
    if clock := re.fullmatch(r"(?i)([0-9]{1,2})\.([0-9]{2}) ?uhr", text):
        return ":".join(clock.groups())
    return text if has_time_of_day(text) else None


def _with_plain_date(text: str) -> str:
    text = re.sub(_ERA, lambda era: str(_YEAR_BEFORE_ERA[era[1]] + int(era[2].replace("元", "1"))), text)
    text = re.sub(_EAST_ASIAN_DATE, r"\1-\2-\3 ", text)
    text = re.sub(r"^([0-9]{4})([:_ ])([0-9]{1,2})\2([0-9]{1,2})(?![0-9:])", r"\1-\3-\4", text)
    if (compact := re.match(_COMPACT, text)) and not _may_start_with_a_short_year(text):
        year, month, day, hour, minute, second, milliseconds, fraction = compact.groups()
        clock = f"{hour}:{minute}:{second or '00'}.{milliseconds or fraction or 0}"
        return f"{year}-{month}-{day} {clock}{text[compact.end() :]}"
    return re.sub(r"^((?:19|20|21)[0-9]{2})(0[1-9]|1[0-2])([0-9]{2})(?=[-t_ ,]|$)", r"\1-\2-\3", text)


def _may_start_with_a_short_year(text: str) -> bool:
    """Return whether twelve digits could as well be a two-digit year and a time with its seconds."""
    return bool(re.match(r"[0-9]{2}(?:0[1-9]|1[0-2])[0-9]{8}(?![0-9])", text))


def _with_plain_clock(text: str) -> str:
    text = re.sub(_CLOCK_WITH_UNITS, _clock_from_units, text)
    if ":" not in re.sub("[+-][0-9]{2}:[0-9]{2}$", "", text) or re.search(r"t[0-9]{2}-[0-9]{2}-", text):
        text = re.sub(
            rf"^({_WHOLE_DATE})(?:[t_]|,? |-(?=[0-9]{{2}}[-.][0-9]{{2}}[-.])){_LOOSE_CLOCK}",
            lambda found: f"{found[1]} {found[2]}:{found[4]}:{found[5] or '00'}",
            text,
        )
    text = re.sub(r"(?<=\s)([0-9]{1,2})\s*(?=(?:[ap]\.?m\.?|uhr)$)", r"\1:00 ", text)
    text = re.sub(r"(?<=[0-9]{4}):(?=[0-9]{2}:[0-9]{2})", " ", text)  # as in 01/Dec/2026:13:05:09
    # Loggers group the digits of a fraction, or put a colon before it.
    text = re.sub(r"(:[0-9]{2}:[0-9]{2})[.,:]([0-9]{3})(?:[.,' ][0-9]{3}(?![0-9]))*", r"\1.\2", text)
    for half, words in (("am", _MORNING), ("pm", _AFTERNOON)):
        text = re.sub(rf"(?:{words}|\b{half})\s*({_CLOCK})|({_CLOCK})\s*(?:{words})", rf" \1\2 {half}", text)
    return re.sub(r"((?<![0-9:])(?:1[3-9]|2[0-3]):[0-9:.,]+) ?pm", r"\1", text)


def _clock_from_units(found: re.Match[str]) -> str:
    hour, minute, second, fraction = found.groups()
    return f" {hour}:{minute:0>2}" + (f":{second:0>2}{fraction or ''}" if second else "")


def _with_time_last(text: str) -> str:
    """Move a time of day that stands first, or before the year, to the end."""
    found = re.fullmatch(rf"(|.*[^\W\d].*\s)({_CLOCK}{_AFTER_CLOCK}{_ZONE})[,\s]+([^:]*[0-9]{{2}}[^:]*)", text)
    if found is None or found[3].startswith(("+", "-")) or (found[1] and not re.fullmatch("[0-9]{4}", found[3])):
        return text
    return f"{found[1]} {found[3]} {found[2]}"
