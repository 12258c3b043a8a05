"""Users, inspection representatives and API tokens."""

from typing import Annotated

from fastapi import APIRouter, Form
from fastapi.responses import Response

from gearcert.access import accounts, credentials
from gearcert.access.roles import Role, role_named
from gearcert.pipeline.certificates import representatives
from gearcert.store.models import User
from gearcert.web.request_context import Admin, Id, RequestContext

router = APIRouter()

Field = Annotated[str, Form()]


def _page(visit: RequestContext, secret: tuple[str, str] | None = None) -> Response:
    """A new secret is shown in this answer alone, so that it is in no cookie and no address."""
    with visit.database.reading() as session:
        return visit.page(
            "users.html",
            users=accounts.users(session),
            tokens=credentials.tokens(session),
            representatives=representatives.representatives(session),
            roles=list(Role),
            secret=secret,
        )


def _link(visit: RequestContext, user: User, secret: str) -> Response:
    about = f"Give this link to {user.name}, who sets a password with it. It works once, for three days."
    return _page(visit, (about, f"{visit.base_url}/password/{secret}"))


@router.get("/users")
def users(visit: Admin) -> Response:
    return _page(visit)


@router.post("/users")
def add_user(visit: Admin, login: Field = "", name: Field = "", role: Field = "", customer: Field = "") -> Response:
    with visit.database.writing() as session:
        user = accounts.add_user(session, login, name, role_named(role), customer or None, actor=visit.who.actor)
        secret = accounts.password_secret(session, user, actor=visit.who.actor)
    return _link(visit, user, secret)


@router.post("/users/{user_id}")
def change_user(visit: Admin, user_id: Id, role: Field = "", active: Field = "", position: Field = "") -> Response:
    """A position makes the user an inspection representative."""
    actor = visit.who.actor
    with visit.database.writing() as session:
        user = session.get_one(User, user_id)
        if (role, bool(active)) != (user.role, user.active):
            accounts.change_user(session, user, role=role_named(role), active=bool(active), actor=actor)
        if user.role != Role.CUSTOMER:
            representatives.set_position(session, user.name, position.strip(), actor=actor)
    return visit.redirect("/users", f"{user.name} is saved.")


@router.post("/users/{user_id}/link")
def new_link(visit: Admin, user_id: Id) -> Response:
    with visit.database.writing() as session:
        user = session.get_one(User, user_id)
        secret = accounts.password_secret(session, user, actor=visit.who.actor)
    return _link(visit, user, secret)


@router.post("/tokens")
def create_token(visit: Admin, name: Field = "", role: Field = "") -> Response:
    with visit.database.writing() as session:
        secret = credentials.create_token(session, name, role_named(role), actor=visit.who.actor)
    return _page(visit, (f"The token for {name}. It is not shown again.", secret))


@router.post("/tokens/revoke")
def revoke_token(visit: Admin, name: Field = "") -> Response:
    with visit.database.writing() as session:
        credentials.revoke_token(session, name, actor=visit.who.actor)
    return visit.redirect("/users", f"The token {name} is revoked.")
