"""The commands that verify the history and sign checkpoints of it."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gearcert.cli.options import By, Reason, actor, opened_site
from gearcert.cli.output import AsJson, plain, print_json
from gearcert.cli.trace import pack, replay
from gearcert.common.errors import InputError

if TYPE_CHECKING:
    from gearcert.quality.audit.findings import AuditReport

app = typer.Typer(help="Prove that the history is as it was recorded.", no_args_is_help=True)

CheckpointFolders = Annotated[
    list[Path] | None,
    typer.Option(
        "--checkpoints",
        metavar="FOLDER",
        help="A folder of checkpoints to use besides the site's own. May be repeated.",
    ),
]


@app.command()
def verify(
    folders: CheckpointFolders = None,
    trust: Annotated[
        list[Path] | None,
        typer.Option(metavar="CERT", help="Trust this signer of checkpoints, not the site's keys. May be repeated."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the whole history. Exits with 1, naming the record, if anything was changed."""
    from gearcert.quality.audit.checkpoints import TrustedSigners
    from gearcert.quality.audit.verify_history import verify_history
    from gearcert.site import Site

    trusted = [pem for path in trust or () for pem in _read_certificates(path)]
    signers = TrustedSigners(lambda: trusted) if trusted else None
    report = verify_history(Site.read(), folders=folders or (), signers=signers)
    if as_json:
        print_json(report.summary())
    else:
        print_report(report)
    raise typer.Exit(not report.ok)


@app.command()
def checkpoint() -> None:
    """Sign a checkpoint of the history's current state. Exits with 1 if it contradicts an earlier checkpoint."""
    from gearcert.quality.audit.checkpoint_writer import write_checkpoint
    from gearcert.quality.audit.checkpoints import FOLDER
    from gearcert.quality.audit.site_check import ContradictedCheckpointError

    with opened_site(despite=(ContradictedCheckpointError,)) as (site, database):
        outcome = write_checkpoint(site, database)
    if outcome.checkpoint is None:
        print("The history is empty.")
    else:
        print(f"Event {outcome.checkpoint.event} has the hash {plain(outcome.checkpoint.hash)}.")
        print("Signed in" if outcome.is_new else "Already signed in", site.home / FOLDER / outcome.checkpoint.path)
    for warning in filter(None, [*outcome.warnings, outcome.contradiction]):
        print(warning, file=sys.stderr)
    raise typer.Exit(bool(outcome.contradiction))


@app.command("continue-from")
def continue_from(
    number: Annotated[
        str, typer.Argument(metavar="NUMBER", help="The next certificate's number, such as 2026-000124.")
    ],
    reason: Reason,
    by: By = None,
) -> None:
    """After a restore, skip the certificate numbers that were issued since the backup."""
    from gearcert.common.text import required_reason
    from gearcert.quality.audit.site_check import NumbersAtRiskError
    from gearcert.store import numbers

    with opened_site(despite=(NumbersAtRiskError,)) as (_, database), database.writing() as session:
        numbers.continue_from(session, number, actor=actor(by), reason=required_reason(reason))
    print(f"The next certificate of its year is {number}.")


@app.command("accept-loss")
def accept_loss(reason: Reason, by: By = None) -> None:
    """Go on from a database that has lost its newest history, when no backup has it. The loss goes on record."""
    from gearcert.admin.backup import lost_history
    from gearcert.admin.backup.post_restore import numbers_at_risk
    from gearcert.common.text import required_reason
    from gearcert.quality.audit.site_check import NumbersAtRiskError
    from gearcert.site import Site

    for note in lost_history.accept_loss(Site.read(), actor=actor(by), reason=required_reason(reason)):
        print(plain(note))
    print("The loss is on record. Enter the withdrawals and corrections since then again, and export the lost tests.")
    print("Nothing is delivered until `gearcert deliveries resume`: some of it may have gone out already.")
    with opened_site(despite=(NumbersAtRiskError,)) as (site, database):
        for first, last, free in numbers_at_risk(site, database):
            print(
                f"WARNING: certificates {first} to {last} were issued, and perhaps more. The site stops until you run: "
                f'gearcert audit continue-from {free} --reason "issued before the loss"'
            )


app.command()(pack)
app.command()(replay)


def print_report(report: "AuditReport") -> None:
    """Print the findings of a history check, changes first, and then its totals."""
    for finding in sorted(report.findings, key=lambda finding: not finding.changed):
        print("CHANGED" if finding.changed else "Warning", plain(finding))
    unlisted = report.changes + report.warnings - len(report.findings)
    if unlisted:
        print(f"Further findings, not listed: {unlisted}.")
    checked = f"Events: {report.events}. Records: {report.records}. Checkpoints that agree: {report.checkpoints}"
    print(f"{checked}, up to event {report.vouched_to}." if report.checkpoints else f"{checked}.")
    print("The history is intact." if report.ok else f"THE HISTORY WAS CHANGED. Findings: {report.changes}.")


def _read_certificates(path: Path) -> list[bytes]:
    """Return each X.509 certificate in a PEM or DER file, encoded as PEM."""
    from cryptography.hazmat.primitives.serialization import Encoding

    from gearcert.cli.loose_files import read_bytes
    from gearcert.proof.trust import certificates_in

    content, _ = read_bytes(path)
    try:
        return [certificate.public_bytes(Encoding.PEM) for certificate in certificates_in(content)]
    except InputError as error:
        raise error.at(str(path)) from None
