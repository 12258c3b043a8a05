"""The command that shows yield, capability and drift."""

from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.days import From, To, parse_days
from gearcert.cli.options import Cavity, Gearing, Operation, opened_site
from gearcert.cli.output import AsJson, plain, print_json, print_json_list, print_table
from gearcert.common.errors import InputError
from gearcert.common.text import quoted

if TYPE_CHECKING:
    from gearcert.quality.trends.part_trends import AnySeries, PartTrends
    from gearcert.quality.trends.series import Series
    from gearcert.quality.trends.size_series import SizeSeries


def trends(
    part: Annotated[
        str | None, typer.Argument(metavar="[PART]", help="The part number. Without it, all parts are listed.")
    ] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", help="How many of the latest gears to use; by default 125.")
    ] = None,
    gearing: Gearing = None,
    operation: Operation = None,
    cavity: Cavity = None,
    first_day: From = None,
    last_day: To = None,
    as_json: AsJson = False,
) -> None:
    """Show yield, capability and drift."""
    from gearcert.domain.stage import Stage
    from gearcert.quality.trends.first_tests import parts_tested, scope_named, scopes_of
    from gearcert.quality.trends.part_trends import compute_trends
    from gearcert.store.days import period

    with opened_site() as (site, database), database.reading() as session:
        since, before = period(*parse_days(first_day, last_day), site.zone)
        if part is None:
            all_trends = (
                compute_trends(session, scope, last, since, before)
                for name in parts_tested(session)
                for scope in scopes_of(session, name)
            )
            if as_json:
                print_json_list(part_trends.summary() for part_trends in all_trends)
            else:
                titles = ["Part", "Gears", "First-pass yield", "Final yield", "Lowest capability", ""]
                print_table(titles, map(_part_row, all_trends), right=(1, 2, 3, 4))
            return
        scope = scope_named(session, part, Stage(gearing, operation), cavity)
        part_trends = compute_trends(session, scope, last, since, before)
        others = [
            each._replace(cavity=cavity)
            for each in scopes_of(session, part)
            if each.stage != scope.stage and not (gearing or operation)
        ]
        of_others = [compute_trends(session, each, last, since, before) for each in others]
    measured = [each for each in (part_trends, *of_others) if each.gears]
    if not measured:
        cause = f"no gear of {quoted(part)} was tested{' in that period' if first_day or last_day else ''}"
        raise InputError(cause, "`gearcert trends` lists the parts.")
    if as_json:
        print_json(part_trends.summary() | {"other_stages": [each.summary() for each in of_others]})
        return
    for each in measured:
        _print_trends(each)


def _capability_index(series: "AnySeries | None") -> str:
    return f"{series.capability.index:.2f}" if series and series.capability else ""


def _part_row(trends: "PartTrends") -> list[object]:
    yields = trends.yields
    shares = map(yields.percent, (yields.first_pass, yields.final))
    return [
        str(trends.scope),
        trends.gears,
        *shares,
        _capability_index(trends.least_capable),
        "drifts" if trends.drifting else "",
    ]


def _deviation_row(series: "Series") -> list[object]:
    return [
        series.short_name,
        series.tester,
        len(series.points),
        f"{series.median:.1f}",
        f"{series.limit:.1f}" if series.limit else series.limit,
        _capability_index(series),
        series.capability.distribution.name if series.capability else None,
    ]


def _size_row(series: "SizeSeries") -> list[object]:
    found = series.capability
    indices = (found.cp, found.cpk, found.pp, found.ppk) if found else (None,) * 4
    return [
        series.label,
        series.tester,
        series.unit,
        len(series.points),
        *(None if each is None else f"{each:.{series.decimals}f}" for each in (series.median, *series.bounds)),
        *(None if index is None else f"{index:.2f}" for index in indices),
    ]


def _print_trends(trends: "PartTrends") -> None:
    from gearcert.quality.trends.series import Series
    from gearcert.quality.trends.size_series import SizeSeries

    print("{}: {} gears, first-pass yield {}, final yield {}\n".format(*map(plain, _part_row(trends))))
    if deviations := [_deviation_row(series) for series in trends.series if isinstance(series, Series)]:
        titles = ["Quantity", "Tester", "Gears", "Median µm", "Limit µm", "Capability", "Distribution"]
        print_table(titles, deviations, right=(2, 3, 4, 5))
        print()
    if sizes := [_size_row(series) for series in trends.series if isinstance(series, SizeSeries)]:
        titles = ["Size", "Tester", "Unit", "Gears", "Median", "Lower", "Upper", "Cp", "Cpk", "Pp", "Ppk"]
        print_table(titles, sizes, right=range(3, 11))
        print()
    if checks := [[check.name, check.gears, check.not_passed] for check in trends.checks]:
        print_table(["Check", "Gears", "Not passed"], checks, right=(1, 2))
        print()
    if trends.cavities:
        print_table(
            ["Cavity", "Gears", "First-pass yield", "Final yield", "Lowest capability", ""],
            map(_part_row, trends.cavities),
            right=(1, 2, 3, 4),
        )
        print()
    notes: dict[str, list[str]] = {}
    for series in trends.series:
        for note in series.caveats():
            notes.setdefault(note, []).append(series.short_name)
    for series in trends.drifting:
        print(plain(f"Warning: {series.warning}" + (f" Tester: {series.tester}." if series.tester else "")))
    for note, names in notes.items():
        if len(names) == len(trends.series):
            print(f"Note: {note}")
        else:
            print(plain(f"Note on {'; '.join(names)}: {note}"))
