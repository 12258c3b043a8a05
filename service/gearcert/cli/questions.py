"""The commands for the questions that stop a gear, and for putting a supplied field right."""

from typing import Annotated, Literal

import typer

from gearcert.cli.held import SameGear
from gearcert.cli.options import Reason, Signer, fields_from, opened_site, person
from gearcert.cli.output import AsJson, plain, print_json_list
from gearcert.cli.release import Gear, Part, run_due_work

app = typer.Typer()


@app.callback(invoke_without_command=True)
def questions(context: typer.Context, as_json: AsJson = False) -> None:
    """List the questions that a person must answer before a gear ships."""
    if context.invoked_subcommand:
        return
    from gearcert.pipeline.gate.summaries import questioned_gears
    from gearcert.store.identities import stage_of

    with opened_site() as (_, database), database.reading() as session:
        rows = [
            (each.inspection.gear_id, stage_of(each.history_of(question).inspection), question)
            for each in questioned_gears(session)
            for question in each.questions
        ]
    if as_json:
        print_json_list(
            {**gear._asdict(), **stage._asdict(), "id": question.id, "kind": question.kind, "question": str(question)}
            for gear, stage, question in rows
        )
        return
    for gear, stage, question in rows:
        print(plain(f"{', '.join(filter(None, map(str, (gear, stage))))}  (question {question.id})"))
        for line in (question.facts, question.text, question.consequences):
            print(f"    {plain(line)}")
    print("\nThen: gearcert questions answer SERIAL yes|no --by NAME --reason TEXT" if rows else "No question is open.")


@app.command()
def answer(
    gear: Gear,
    reply: Annotated[Literal["yes", "no"], typer.Argument(metavar="yes|no", help="Yes speaks against the gear.")],
    by: Signer,
    reason: Reason,
    question: Annotated[str | None, typer.Option(metavar="ID", help="Needed where the gear has several.")] = None,
    part: Part = None,
) -> None:
    """Answer a gear's open question."""
    from gearcert.pipeline.measurements import answering
    from gearcert.store import history

    with opened_site() as (site, database):
        with database.writing() as session:
            inspection = history.resolve_gear(session, gear, part)
            result = answering.answer(
                session, site, inspection, question, is_yes=reply == "yes", person=person(by), reason=reason
            )
        print(plain(f"{result.question.text} {reply.capitalize()}."))
        for sentence in (result.outcome, *result.consequences):
            print(plain(sentence))
        run_due_work(site, database)


def amend(
    gear: Gear,
    fields: Annotated[
        list[str], typer.Argument(metavar="FIELD=VALUE...", help="Such as teeth=37. An empty value drops the field.")
    ],
    by: Signer,
    reason: Reason,
    file: Annotated[
        str | None, typer.Option(metavar="PATH", help="Needed where several files had fields supplied.")
    ] = None,
    same_gear: SameGear = False,
    part: Part = None,
) -> None:
    """Put right a field that was supplied for a gear's file, and grade the file again."""
    from gearcert.pipeline.measurements import amending
    from gearcert.store import history

    with opened_site() as (site, database):
        with database.writing() as session:
            supplied = amending.supplied_file(session, history.resolve_gear(session, gear, part).gear_id, file)
            result = amending.amend(
                session, site, supplied.measurement, fields_from(fields), person(by), reason, is_same_gear=same_gear
            )
        print(plain(f"{result.inspection.gear_id} is {result.inspection.verdict}."))
        for sentence in result.consequences:
            print(plain(sentence))
        run_due_work(site, database)
