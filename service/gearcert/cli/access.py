"""The commands for users and API tokens."""

from typing import Annotated

import typer

from gearcert.cli.options import By, actor, opened_site
from gearcert.cli.output import print_table

users_app = typer.Typer()
tokens_app = typer.Typer()

RoleName = Annotated[str, typer.Option(metavar="NAME", help="viewer, inspector, releaser, admin or customer.")]


@users_app.callback(invoke_without_command=True)
def users(context: typer.Context) -> None:
    """List the web app's users."""
    if context.invoked_subcommand is None:
        from gearcert.access import accounts

        with opened_site() as (_, database), database.reading() as session:
            rows = (
                [user.login, user.name, user.role, user.customer, "" if user.active else "disabled"]
                for user in accounts.users(session)
            )
            print_table(["Login", "Name", "Role", "Customer", ""], rows)


@users_app.command()
def add(
    login: str,
    name: str,
    role: RoleName = "viewer",
    customer: Annotated[
        str | None, typer.Option(metavar="CODE", help="The customer that a customer's account belongs to.")
    ] = None,
    by: By = None,
) -> None:
    """Add a user, and print the link with which they set their password."""
    from gearcert.access import accounts, roles

    with opened_site() as (site, database), database.writing() as session:
        user = accounts.add_user(session, login, name, roles.role_named(role), customer, actor=actor(by))
        print(f"{site.base_url}/password/{accounts.password_secret(session, user, actor=actor(by))}")


@users_app.command()
def link(login: str, by: By = None) -> None:
    """Print a new link with which a user sets their password."""
    from gearcert.access import accounts

    with opened_site() as (site, database), database.writing() as session:
        secret = accounts.password_secret(session, accounts.user_named(session, login), actor=actor(by))
        print(f"{site.base_url}/password/{secret}")


@users_app.command()
def change(
    login: str,
    role: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    active: Annotated[bool | None, typer.Option("--enable/--disable")] = None,
    by: By = None,
) -> None:
    """Change a user's role, or disable or enable the account."""
    from gearcert.access import accounts, roles

    with opened_site() as (_, database), database.writing() as session:
        user = accounts.user_named(session, login)
        accounts.change_user(
            session, user, role=roles.role_named(role) if role else None, active=active, actor=actor(by)
        )


@tokens_app.callback(invoke_without_command=True)
def tokens(context: typer.Context) -> None:
    """List the API tokens."""
    if context.invoked_subcommand is None:
        from gearcert.access import credentials

        with opened_site() as (site, database), database.reading() as session:
            rows = (
                [token.name, token.role, f"{token.created_at.astimezone(site.zone):%Y-%m-%d}"]
                for token in credentials.tokens(session)
            )
            print_table(["Name", "Role", "Created"], rows)


@tokens_app.command()
def create(
    name: str,
    role: Annotated[str, typer.Option(metavar="NAME", help="viewer, or inspector to submit exports.")] = "viewer",
    by: By = None,
) -> None:
    """Print a new token. It is not shown again."""
    from gearcert.access import credentials, roles

    with opened_site() as (_, database), database.writing() as session:
        print(credentials.create_token(session, name, roles.role_named(role), actor=actor(by)))


@tokens_app.command()
def revoke(name: str, by: By = None) -> None:
    """Revoke a token at once."""
    from gearcert.access import credentials

    with opened_site() as (_, database), database.writing() as session:
        credentials.revoke_token(session, name, actor=actor(by))
