"""Simulated files of many gears, made without any code of the product, and a way to read them without a site."""

from gearcert.common.errors import InputError
from gearcert.domain.traces import ReportedValue
from gearcert.readers import Profile, read_export
from gearcert.readers.splitting import check_is_one_gear, split
from support.exports import composite, header, wave

VALUES = Profile(reported_values=True)
TITLES = "Serial number;fi'' [µm];Fi'' [µm]\n"
DATED_TITLES = "Date;Time;Part number;Customer;Serial number;fi'' [µm];Fi'' [µm];Result\n"
LONG_TITLES = "Serial number,Angle (deg),Centre distance deviation (µm)\n"
DFD = "K0100 2\r\nK1001 R-1\r\nK2001/1 1\r\nK2002/1 fi''\r\nK2142/1 um\r\nK2001/2 2\r\nK2002/2 Fi''\r\nK2142/2 um\r\n"


def row(serial, total=18.0):
    return f"{serial};5,0;{total}\n".replace(".", ",")


def dated_row(serial, minute, total=18.0, result="OK", customer="ACME"):
    return f"23.03.2026;{6 + minute // 60:02}:{minute % 60:02}:00;R-1;{customer};{row(serial, total)[:-1]};{result}\n"


def trace_export(serial, minute, total=20.0, **changes):
    fields = {"part": "R-1", "serial": serial, "grade": None, "measured_at": f"2026-03-23T06:{minute:02}:00Z"}
    return header(**fields | changes) + composite(total / 2, 360)


def value_export(serial, total=18.0):
    return f"Part number,R-1\nSerial number,{serial}\n\nfi'' (µm),5.0\nFi'' (µm),{total}\n"


def long_rows(serial, total=20.0):
    return "".join(f"{serial},{angle},{value:.3f}\n" for angle, value in enumerate(wave(total / 2, 360)))


def dfq_keys(serial, minute, total=18.0):
    """One gear's values, each with its own keys. A total of None is left out."""
    return "".join(
        f"K0001/{index} {value}\r\nK0004/{index} 23.03.2026/06:{minute:02}:00\r\nK0014/{index} {serial}\r\n"
        for index, value in ((1, 5.0), (2, total))
        if value is not None
    )


def dfq_line(serial, minute, total=18.0):
    return f"5.0\x140\x1423.03.2026/06:{minute:02}:00\x14\x14#L1\x0f{total}\r\nK0014/0 {serial}\r\n"


def read_all(content, profile=VALUES):
    """Each gear's export, as the service reads it, or None for one that is held."""
    data = content.encode() if isinstance(content, str) else content
    try:
        export = read_export(data, profile)
        check_is_one_gear(export, data, profile, "")
    except InputError:
        try:
            excerpts = split(data, profile, "")
        except InputError:
            return [None]
        return [None] if excerpts is None else [_read(excerpt, profile) for excerpt in excerpts]
    return [export]


def _read(excerpt, profile):
    try:
        return None if excerpt.fault else read_export(excerpt.content, profile)
    except InputError:
        return None


def reported(export):
    found = (trace for trace in export.traces if isinstance(trace, ReportedValue) and not trace.unreadable)
    return {trace.subject: float(trace.values.max()) for trace in found}


def total_of(export):
    """F_i″ as the file reports it, or as the height of its trace."""
    if isinstance(export.traces[0], ReportedValue):
        return next((value for subject, value in reported(export).items() if subject.startswith("total")), None)
    return round(float(max(export.traces[0].values) - min(export.traces[0].values)), 2)


def totals(content, profile=VALUES):
    return [export and (export.header.serial, total_of(export)) for export in read_all(content, profile)]
