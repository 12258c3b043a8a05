"""The commands that back up a site, restore it, and move it to PostgreSQL."""

import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from gearcert.cli.audit import CheckpointFolders, print_report
from gearcert.cli.options import By, actor
from gearcert.cli.output import plain


def backup(
    out: Annotated[
        Path | None, typer.Argument(metavar="[OUT]", help="A new file, or a folder; by default backups/ in the site.")
    ] = None,
    by: By = None,
) -> None:
    """Write the whole site to one file, its keys included. The service may be running.

    Exits with 3 if the site is damaged, or if the backup lacks a usable signing key.
    """
    from gearcert.admin.backup.saving import back_up
    from gearcert.site import Site

    saved = back_up(Site.read(), out, actor=actor(by))
    for warning in saved.warnings:
        print(plain(warning), file=sys.stderr)
    print(f"The history up to event {saved.manifest.last_event} and the signing key are in {saved.path}")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup.")],
    database_url: Annotated[
        str | None, typer.Option("--database", metavar="URL", help="An empty database; by default this site's own.")
    ] = None,
    pdfs: Annotated[bool, typer.Option("--pdfs", help="Write the PDFs out to certificates/ again.")] = False,
    folders: CheckpointFolders = None,
    by: By = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="The reason, for the audit trail.")] = "",
) -> None:
    """Restore a backup onto a site that has no history, and check it. Exits with 1 if the check fails."""
    from gearcert.admin.backup.post_restore import numbers_at_risk, write_copies
    from gearcert.admin.backup.restoring import restore_site
    from gearcert.common.text import optional_reason
    from gearcert.quality.audit.verify_history import check_folders, verify_history
    from gearcert.site import home_folder
    from gearcert.store.database import Database

    folders = folders or []
    check_folders(folders)
    reason = optional_reason(reason)
    restored = restore_site(
        file, home_folder(), database_url=database_url, folders=folders, actor=actor(by), reason=reason
    )
    print(f"Restored up to event {restored.last_event} in {restored.site.home}, on {restored.database_name}")
    for note in restored.notes:
        print(plain(note))
    site = restored.site
    with closing(Database(site.database_url)) as database:
        at_risk = numbers_at_risk(site, database, folders)
        for first, last, free in at_risk:
            print(
                f"WARNING: certificates {first} to {last} were issued after this backup, and perhaps more. "
                "Their numbers would be drawn again. The site stops until you run: "
                f'gearcert audit continue-from {free} --reason "issued before the restore"'
            )
        if not at_risk:
            print(
                "Nothing here shows a certificate later than the backup. If one was issued, run "
                "`gearcert audit continue-from` before starting the service, or its number is drawn again."
            )
        report = verify_history(site, folders=folders)
        if pdfs and report.ok:
            print(f"PDFs written to {site.certificates}: {write_copies(site, database)}.")
        elif pdfs:
            print("No PDF was written out, since the history fails its check.")
    print("Nothing is delivered until `gearcert deliveries resume`: some of it may have gone out after the backup.")
    print_report(report)
    raise typer.Exit(not report.ok)


def move_database(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="An empty database: postgresql://user:password@host/database.")
    ],
    by: By = None,
) -> None:
    """Move this site's history from SQLite to PostgreSQL.

    Exits with 1, and leaves the site on SQLite, if the copy fails its check.
    """
    from gearcert.admin.backup import database_move
    from gearcert.site import SETTINGS_FILE, Site

    site = Site.read()
    report = database_move.move_database(site, url, actor=actor(by))
    print_report(report)
    if not report.ok:
        print("The site stays on SQLite. `gearcert audit verify` tells whether the original has the same damage.")
        raise typer.Exit(1)
    print(f"The site is on PostgreSQL, as {site.home / SETTINGS_FILE} now says. Start the service again.")
    print("The SQLite file takes no more records. Keep it until the next backup.")
