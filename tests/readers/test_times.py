"""Any unambiguous time is read, and an ambiguous one is never guessed."""

from datetime import UTC, datetime

import pytest

from gearcert import InputError
from gearcert.domain.method import MethodVersion
from gearcert.readers import Profile, read_export
from gearcert.readers.named_gears import gears_named_in
from support.exports import good

MOMENT = datetime(2026, 12, 1, 13, 5, 9, tzinfo=UTC)


def export(**fields):
    return good(**{"measured_at": None} | {key: f'"{value}"' for key, value in fields.items()}).encode()


def read_and_searched(data, **settings):
    """The time as the reader gives it, which the search of a held file must give too."""
    profile = Profile(**settings)
    moment = read_export(data, profile).header.measured_at
    assert gears_named_in(data, "a.csv", profile, {}).measured_at == moment
    return moment


@pytest.mark.parametrize(
    "text",
    [
        "2026/12/1 下午 1:05:09",
        "2026/12/1 下午 13:05:09",
        "2026/12/1 星期二 1:05:09 下午",
        "2026年12月1日 13:05:09",
        "2026年12月01日(火) 午後1時5分9秒",
        "２０２６年１２月１日　１３：０５：０９",
        "令和8年12月1日 13時05分09秒",
        "民國115年12月1日 下午 01:05:09",
        "2026년 12월 1일 화요일 오후 1시 5분 9초",
        "2026. 12. 1. 오후 1:05:09",
        "2026-12-01 PM 1:05:09",
        "20261201130509",
        "20261201130509000",
        "20261201_130509",
        "20261201-130509",
        "20261201T140509+0100",
        "20261201T130509Z",
        "20261201 13:05:09",
        "2026-12-01_130509",
        "2026-12-01_13-05-09",
        "2026-12-01-13.05.09",
        "2026_12_01_13_05_09",
        "2026:12:01 13:05:09",
        "01.12.2026 13.05.09",
        "2026-12-01 13h05m09s",
        "13:05:09 01.12.2026",
        "1:05:09 PM, Dec 1, 2026",
        "Tue Dec 01 13:05:09 2026",
        "Tue Dec  1 14:05:09 CET 2026",
        "Tue Dec 1 14:05:09 +0100 2026",
        "Tue, 01 Dec 2026 08:05:09 EST",
        "Tue Dec 01 2026 14:05:09 GMT+0100 (Central European Standard Time)",
        "Tuesday, December 1st, 2026 at 1:05:09 PM",
        "Dienstag, den 1. Dezember 2026 um 13:05:09 Uhr",
        "Di., 01.12.2026 13:05:09",
        "01/Dec/2026:14:05:09 +0100",
        "01DEC2026:13:05:09",
        "2026-12-01 22:05:09 JST",
        "2026-12-01 14:05:09 +01:00",
        "2026-12-01T14:05:09+01:00[Europe/Berlin]",
    ],
)
def test_an_unambiguous_time_is_read_in_any_spelling(text):
    assert read_and_searched(export(measured_at=text)) == MOMENT


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2026-12-01 13:10:34.255.812.740", "2026-12-01 13:10:34.255"),
        ("2026-12-01 13:10:34:255", "2026-12-01 13:10:34.255"),
        ("202612011305", "2026-12-01 13:05"),
        ("2026/12/1 上午 12:05:00", "2026-12-01 00:05"),
        ("2026/12/1 下午 12:05:00", "2026-12-01 12:05"),
        ("2026/12/1 午後0:05", "2026-12-01 12:05"),
        ("Dec 1, 2026 1 PM", "2026-12-01 13:00"),
        ("3. Jänner 2026, 13.05 Uhr", "2026-01-03 13:05"),
        ("am 3. März 2026 um 13 Uhr", "2026-03-03 13:00"),
        ("24122026 130509", "2026-12-24 13:05:09"),
        ("2026年12月1日", "2026-12-01"),
        ("20261201", "2026-12-01"),
    ],
)
def test_noon_midnight_fractions_and_short_forms_keep_their_meaning(text, expected):
    assert Profile().parse_time(text) == datetime.fromisoformat(expected).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    "text",
    [
        "03/04/2026 下午 1:05:09",
        "13:05:09 03/04/2026",
        "03042026",
        "261201130509",
        "201212011305",
        "26年12月1日",
        "1796130309",
        "46357.545",
        "2026-12-01 13:05:09 CST",
        "2026-12-01 上午 13:05",
        "20261301130509",
        "Tue Dec 01 13:05:09",
    ],
)
def test_an_ambiguous_or_impossible_time_is_refused_with_the_setting_that_would_help(text):
    with pytest.raises(InputError, match=r"date_order|time_format|timezone"):
        read_export(export(measured_at=text))


def test_the_testers_zone_says_what_an_ambiguous_abbreviation_means():
    assert read_and_searched(export(measured_at="2026-12-01 21:05:09 CST"), timezone="Asia/Shanghai") == MOMENT
    assert read_and_searched(export(measured_at="2026-12-01 07:05:09 CST"), timezone="America/Chicago") == MOMENT


@pytest.mark.parametrize(
    ("date", "time"),
    [
        ("2026年12月1日", "13時05分09秒"),
        ("2026/12/1", "下午 1:05:09"),
        ("20261201", "130509"),
        ("01.12.2026", "13.05.09"),
        ("20261201130509", "0:42"),
    ],
)
def test_a_date_and_a_time_of_day_may_be_two_fields(date, time):
    assert read_and_searched(export(date=date, time=time)) == MOMENT


def test_a_duration_is_no_time_of_day():
    assert read_export(export(date="2026-12-01", time="12.5")).header.measured_at.hour == 0


@pytest.mark.parametrize(
    ("time_format", "fields"),
    [
        ("%y%m%d%H%M%S", {"measured_at": "261201130509"}),
        ("%m.%d.%Y %I.%M.%S %p", {"measured_at": "12.01.2026 1.05.09 PM"}),
        ("%d%m%y %H%M%S", {"date": "011226", "time": "130509"}),
        ("%Y/%j %H:%M:%S%z", {"measured_at": "2026/335 14:05:09+0100"}),
        ("%s", {"measured_at": "1796130309"}),
        ("%d%m%y %H%M%S", {"measured_at": "2026-12-01T13:05:09"}),
    ],
)
def test_a_profile_can_state_the_format(time_format, fields):
    assert read_and_searched(export(**fields), time_format=time_format) == MOMENT


def test_a_stated_format_is_in_the_testers_zone():
    assert Profile(time_format="%y%m%d%H%M%S", timezone="Asia/Tokyo").parse_time("261201220509") == MOMENT


@pytest.mark.parametrize(
    ("time_format", "text"), [("%m.%d.%Y %H:%M", "12.01.2026 13:05:09"), ("%d%m%y%H%M%S", "11226130509")]
)
def test_a_time_that_does_not_fit_the_stated_format_is_not_read_in_another_way(time_format, text):
    with pytest.raises(InputError, match="does not fit the format"):
        Profile(time_format=time_format).parse_time(text)


@pytest.mark.parametrize("time_format", ["dd.mm.yyyy", "%d.%m %H:%M", "%Y%m%d %I:%M", "%Y%m%d %Z", "%Y%m%d %H%m"])
def test_a_format_that_would_misread_times_is_refused(time_format):
    with pytest.raises(InputError, match=r"^time_format: "):
        Profile(time_format=time_format)


@pytest.mark.parametrize(
    ("fields", "hour"), [({"date": "20261201", "time": "130509"}, 0), ({"measured_at": "1 Dec 2026 PM 1:05:09"}, 1)]
)
def test_the_first_method_still_loses_the_time_of_day_or_the_afternoon(fields, hour):
    assert read_export(export(**fields), method=MethodVersion.V1).header.measured_at.hour == hour
    assert read_export(export(**fields)).header.measured_at == MOMENT
