"""The command that checks a site."""

import typer

from gearcert.cli.output import AsJson, plain, print_json


def doctor(as_json: AsJson = False) -> None:
    """Check the settings, inboxes, database, fonts, rendering and service. Exits with 1 if anything fails."""
    from dataclasses import asdict

    from gearcert.admin.health.all_checks import run_all_checks
    from gearcert.admin.health.findings import Level, is_healthy

    findings = []
    for finding in run_all_checks():
        findings.append(finding)
        if not as_json:
            level = finding.level.upper() if finding.level is Level.FAILED else finding.level
            print(f"{level:<8} {finding.check:<15} {plain(finding.message)}", flush=True)
            for line in finding.remedy.splitlines():
                print(f"{'':<24} {plain(line)}")
    if as_json:
        print_json({"ok": is_healthy(findings), "checks": [asdict(finding) for finding in findings]})
    raise typer.Exit(0 if is_healthy(findings) else 1)
