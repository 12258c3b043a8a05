"""The page for managing users, inspection representatives and API tokens."""

from fastapi import APIRouter
from fastapi.responses import Response

from gearcert.access import accounts, credentials
from gearcert.access.roles import Role, role_named
from gearcert.pipeline.certificates import representatives
from gearcert.store.models import User
from gearcert.web.parameters import Field, Id
from gearcert.web.request_context import Admin, RequestContext

router = APIRouter()


def _render_page(context: RequestContext, secret: tuple[str, str] | None = None) -> Response:
    """Render the page, optionally with a new secret as a pair of explanation and value.

    The secret is shown in this response alone, so that it appears in no cookie and no URL.
    """
    with context.database.reading() as session:
        return context.page(
            "users.html",
            users=accounts.users(session),
            tokens=credentials.tokens(session),
            representatives=representatives.representatives(session),
            roles=list(Role),
            secret=secret,
        )


def _render_password_link(context: RequestContext, user: User, secret: str) -> Response:
    explanation = f"Give this link to {user.name}, who sets a password with it. It works once, for three days."
    return _render_page(context, (explanation, f"{context.base_url}/password/{secret}"))


@router.get("/users")
def users(context: Admin) -> Response:
    return _render_page(context)


@router.post("/users")
def add_user(context: Admin, login: Field = "", name: Field = "", role: Field = "", customer: Field = "") -> Response:
    with context.database.writing() as session:
        user = accounts.add_user(session, login, name, role_named(role), customer or None, actor=context.who.actor)
        secret = accounts.password_secret(session, user, actor=context.who.actor)
    return _render_password_link(context, user, secret)


@router.post("/users/{user_id}")
def change_user(context: Admin, user_id: Id, role: Field = "", active: Field = "", position: Field = "") -> Response:
    """Save a user's role, active state and position. A position makes the user an inspection representative."""
    actor = context.who.actor
    with context.database.writing() as session:
        user = accounts.user_with_id(session, user_id)
        accounts.change_user(session, user, role=role_named(role), active=bool(active), actor=actor)
        representatives.set_position(session, user, position.strip(), actor=actor)
    return context.redirect("/users", f"{user.name} is saved.")


@router.post("/users/{user_id}/link")
def new_link(context: Admin, user_id: Id) -> Response:
    with context.database.writing() as session:
        user = accounts.user_with_id(session, user_id)
        secret = accounts.password_secret(session, user, actor=context.who.actor)
    return _render_password_link(context, user, secret)


@router.post("/tokens")
def create_token(context: Admin, name: Field = "", role: Field = "") -> Response:
    with context.database.writing() as session:
        secret = credentials.create_token(session, name, role_named(role), actor=context.who.actor)
    return _render_page(context, (f"The token for {name}. It is not shown again.", secret))


@router.post("/tokens/revoke")
def revoke_token(context: Admin, name: Field = "") -> Response:
    with context.database.writing() as session:
        credentials.revoke_token(session, name, actor=context.who.actor)
    return context.redirect("/users", f"The token {name} is revoked.")
