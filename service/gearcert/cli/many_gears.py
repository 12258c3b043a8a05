"""Grades each gear of a file that holds many, without a site."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gearcert.cli import options
from gearcert.cli.loose_files import read_bytes
from gearcert.cli.output import plain, print_json_list, print_table
from gearcert.common.errors import InputError
from gearcert.domain.tester_result import stated_rejection
from gearcert.grading.characteristics import Verdict
from gearcert.grading.drawing import Drawing
from gearcert.grading.inspection import grade_exports
from gearcert.grading.summary import Json, summary
from gearcert.readers import Profile, read_export
from gearcert.readers.splitting import has_values_only, split
from gearcert.readers.splitting.piece import error_for


def evaluate_many(
    paths: Sequence[Path],
    profile: Profile,
    supplied: dict[str, str],
    drawing: Drawing,
    *,
    as_json: bool,
    wants_pdf: bool,
) -> int | None:
    """Print each gear's result and return the exit code, or return None if the paths name no file of many gears."""
    path, *others = sorted(paths, key=lambda each: not has_values_only(each.name))
    if has_values_only(path.name) and not others:
        others = [each for each in map(path.with_suffix, (".dfd", ".DFD")) if each.exists()][:1]
    if len(others) != has_values_only(path.name):
        return None
    profile = replace(profile, reported_values=True)
    content, written_at = read_bytes(path)
    try:
        excerpts = split(content, profile, path.as_posix(), description=read_bytes(others[0])[0] if others else b"")
    except InputError as error:
        raise error.at(str(path)) from None
    if not excerpts:
        return None
    if wants_pdf:
        remedy = "Leave --pdf out, or put the file in an inbox to get each gear's PDF."
        raise InputError("--pdf takes one gear's export, and this file is read gear by gear", remedy, place=str(path))

    results: list[Json] = []
    for excerpt in excerpts:
        try:
            if excerpt.fault:
                raise error_for(excerpt.fault)
            export = read_export(excerpt.content, profile, path.as_posix(), supplied=supplied, written_at=written_at)
            graded = grade_exports([export], options=drawing, tables=options.site_tables_for([drawing, export.drawing]))
        except InputError as error:
            print(plain(error.at(f"{path}, {excerpt.place}")), file=sys.stderr)
            continue
        if words := stated_rejection(export.header.other):
            print(
                plain(f'Warning: {path}, {excerpt.place}: the tester\'s own verdict is in doubt ("{words}").'),
                file=sys.stderr,
            )
        results.append(summary(graded.header, graded.evaluation) | {"place": excerpt.place})
    if as_json and results:
        print_json_list(results)
    elif results:
        keys = ("place", "part", "serial", "lot", "verdict")
        print_table([key.capitalize() for key in keys], ([result[key] for key in keys] for result in results))
    if len(results) < len(excerpts):
        return 2
    return int(any(result["verdict"] not in (Verdict.CONFORMING, Verdict.NOT_ASSESSED) for result in results))
