"""The command that grades one gear's exports without a database."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli import options
from gearcert.cli.output import AsJson, plain, print_evaluation, print_json
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.cli.loose_files import LooseFile
    from gearcert.grading.inspection import GradedGear


def evaluate(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One gear's exports.")],
    as_json: AsJson = False,
    pdf: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write a report. Only the service issues certificates.")
    ] = None,
    teeth: options.Teeth = None,
    module: options.Module = None,
    diametral_pitch: options.DiametralPitch = None,
    helix_angle: options.HelixAngle = None,
    face_width: options.FaceWidth = None,
    standard: options.Standard = None,
    grade: options.Grade = None,
    basis: options.Basis = None,
    unit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The unit of readings that state none: um, mm, in, mil or uin.")
    ] = None,
    points_per_revolution: Annotated[
        int | None, typer.Option(metavar="N", help="The readings in one revolution, for a file without angles.")
    ] = None,
    tester: Annotated[str | None, typer.Option(metavar="NAME", help="Read with this tester's profile.")] = None,
    fields: options.Fields = None,
) -> None:
    """Grade one gear, or each gear of one file, without a database.

    Exits with 0 if the gear is conforming or not assessed, with 1 for any other verdict, and with 2 for unusable
    input.
    """
    with _without_garbage_collection():
        from dataclasses import replace

        from gearcert.cli.loose_files import grade_files, read_files
        from gearcert.grading.characteristics import Verdict
        from gearcert.grading.summary import summary
        from gearcert.readers import Profile

    statement = options.statement_from(
        fields,
        teeth=teeth,
        module=module,
        diametral_pitch=diametral_pitch,
        helix_angle=helix_angle,
        face_width=face_width,
        standard=standard,
        grade=grade,
        basis=basis,
    )
    profile = Profile()
    if tester:
        from gearcert.site import Site

        profile = Site.read().tester(tester)
    profile = replace(
        profile,
        unit=unit or profile.unit,
        points_per_revolution=profile.points_per_revolution if points_per_revolution is None else points_per_revolution,
    )
    try:
        loose_files = read_files(files, profile, options.fields_for_files(fields))
    except InputError:
        from gearcert.cli.many_gears import evaluate_many

        supplied = options.fields_for_files(fields)
        code = evaluate_many(files, profile, supplied, statement.drawing, as_json=as_json, wants_pdf=bool(pdf))
        if code is None:
            raise
        raise typer.Exit(code) from None
    tables = options.site_tables_for([statement.drawing, *(file.export.drawing for file in loose_files)])
    graded = grade_files(loose_files, statement.drawing, tables)
    if pdf:
        _write_report(pdf, loose_files, graded)
    if as_json:
        print_json(summary(graded.header, graded.evaluation))
    else:
        print_evaluation(graded.header, graded.evaluation)
    _warn_of_rejections(loose_files)
    if graded.evaluation.verdict not in (Verdict.CONFORMING, Verdict.NOT_ASSESSED):
        raise typer.Exit(1)


def _warn_of_rejections(files: list["LooseFile"]) -> None:
    from gearcert.domain.tester_result import stated_rejection

    for file in files:
        if words := stated_rejection(file.export.header.other):
            warning = f'Warning: {file.path}: the tester\'s own verdict is in doubt ("{words}").'
            print(plain(warning), "The service ships such a gear only after a person has decided.", file=sys.stderr)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the garbage collector during imports, and exempt what they create from later collections.

    Those objects live as long as the process, so the collector need not search them, either now or at exit.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _write_report(path: Path, files: list["LooseFile"], graded: "GradedGear") -> None:
    from datetime import UTC, datetime

    from gearcert.rendering.content import Content, Source
    from gearcert.rendering.renderer import Renderer
    from gearcert.site import Site

    sources = tuple(
        Source(file.path.name, file.sha256, file.export.header, kinds)
        for file, kinds in zip(files, graded.kinds, strict=True)
        if kinds
    )
    simulated = any(source.header.simulated for source in sources)
    site = Site.read()
    content = Content(
        graded.header,
        graded.evaluation,
        graded.traces,
        sources,
        datetime.now(UTC),
        simulated=simulated,
        language=graded.evaluation.specification.language or site.settings.language,
    )
    options.write_output(path, Renderer(site.letterhead()).render(content))
