"""The table of commands. A command's module is imported only when it is called, or when the help lists it."""

from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup
from typer.main import get_group

# The help's panels, in order. Each maps a command's name to its function or `Typer` in this package.
_PANELS = {
    "Run": {
        "run": "run.run",
        "demo": "run.demo",
        "doctor": "doctor.doctor",
        "backup": "backup.backup",
        "restore": "backup.restore",
    },
    "Several machines": {
        "move-database": "backup.move_database",
        "worker": "run.worker",
        "watch": "run.watch",
        "web": "run.web",
    },
    "Without a database": {
        "evaluate": "evaluate.evaluate",
        "tolerance": "tolerance.tolerance",
        "verify": "verify.verify",
        "selftest": "selftest.selftest",
    },
    "Gears": {
        "enter": "entry.enter",
        "inspections": "inspections.inspections",
        "pdf": "inspections.pdf",
        "trace": "trace.trace",
        "trends": "trends.trends",
        "held": "held.app",
        "questions": "questions.app",
        "amend": "questions.amend",
    },
    "Certificates": {
        "release": "release.release",
        "correct": "release.correct",
        "withdraw": "release.withdraw",
        "concede": "release.concede",
        "lots": "lots.app",
    },
    "Delivery": {
        "deliver": "deliveries.deliver",
        "deliveries": "deliveries.app",
        "templates": "templates.app",
    },
    "Audit": {
        "recall": "gauges.recall",
        "audit": "audit.app",
        "keys": "verify.keys_app",
    },
    "Web app": {
        "users": "access.users_app",
        "tokens": "access.tokens_app",
    },
    "Registers": {
        "testers": "testers.app",
        "parts": "parts.app",
        "standards": "standards.app",
        "customers": "customers.app",
        "gauges": "gauges.app",
        "representatives": "release.representatives_app",
    },
}
_COMMANDS = {name: (panel, target) for panel, targets in _PANELS.items() for name, target in targets.items()}


class Commands(TyperGroup):
    """The top-level command group, which loads each command when it is first needed.

    The methods use `Any` because Typer keeps its context and command classes private.
    """

    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # For a mistyped name, Typer suggests the closest loaded command, so all of them are loaded.
        names = [cmd_name] if cmd_name in _COMMANDS else list(_COMMANDS)
        for name in names:
            if name not in self.commands:
                self.add_command(_load(name))
        return super().get_command(ctx, cmd_name)


def _load(name: str) -> Any:
    """Import a command's module, and build the command or group."""
    panel, target = _COMMANDS[name]
    module, attribute = target.split(".")
    entry = getattr(import_module(f"gearcert.cli.{module}"), attribute)
    parent = typer.Typer()
    if isinstance(entry, typer.Typer):
        parent.add_typer(entry, name=name, rich_help_panel=panel)
    else:
        parent.command(name, rich_help_panel=panel)(entry)
    return get_group(parent).commands[name]
