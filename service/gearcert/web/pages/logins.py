"""Logging in and out, and setting a password."""

from typing import Annotated

from fastapi import APIRouter, Form, HTTPException
from fastapi.responses import Response

from gearcert.access import accounts, credentials, logins
from gearcert.access.roles import Role
from gearcert.common.errors import InputError
from gearcert.store.models import User
from gearcert.web.request_context import SESSION_COOKIE, Anyone, LoggedIn, RequestContext, own_path

router = APIRouter()

Field = Annotated[str, Form()]


def _logged_in(visit: RequestContext, user: User, wanted: str = "", message: str = "") -> Response:
    hours = visit.site.settings.web.session_hours
    logins.close_session(visit.database, visit.request.cookies.get(SESSION_COOKIE))
    response = visit.redirect(own_path(wanted, "/portal" if user.role == Role.CUSTOMER else "/"), message)
    visit.set_cookie(
        response, SESSION_COOKIE, logins.open_session(visit.database, user, visit.address, hours), int(hours * 3600)
    )
    return response


def _check_repeat(password: str, again: str) -> None:
    if password != again:
        raise InputError("the two passwords differ", "Type them again.")


@router.get("/login")
def login_form(visit: Anyone, next: str = "") -> Response:
    return visit.page("login.html", next=next, login="", error=None)


@router.post("/login")
def log_in(visit: Anyone, login: Field = "", password: Field = "", next: Field = "") -> Response:
    try:
        return _logged_in(visit, logins.check_password(visit.database, login, password, visit.address), next)
    except InputError as error:
        status = 429 if isinstance(error, logins.TooManyTriesError) else 400
        return visit.page("login.html", status, next=next, login=login, error=str(error))


@router.post("/logout")
def log_out(visit: LoggedIn) -> Response:
    logins.close_session(visit.database, visit.request.cookies.get(SESSION_COOKIE))
    response = visit.redirect("/login", "You are logged out.")
    response.delete_cookie(SESSION_COOKIE)
    return response


def _password_page(
    visit: RequestContext, secret: str, login: str = "", name: str = "", error: str | None = None
) -> Response:
    with visit.database.reading() as session:
        link = credentials.valid(session, credentials.CredentialKind.PASSWORD_LINK, secret)
        user = session.get(User, link.user_id) if link and link.user_id else None
    if link is None:
        raise HTTPException(404, "This link was used, or has expired. Ask an administrator for a new one.")
    return visit.page("password.html", 400 if error else 200, user=user, login=login, name=name, error=error)


@router.get("/password/{secret}")
def password_form(visit: Anyone, secret: str) -> Response:
    return _password_page(visit, secret)


@router.post("/password/{secret}")
def set_password(
    visit: Anyone, secret: str, password: Field = "", again: Field = "", login: Field = "", name: Field = ""
) -> Response:
    try:
        _check_repeat(password, again)
        user = accounts.redeem(visit.database, secret, password, login, name)
    except InputError as error:
        return _password_page(visit, secret, login, name, str(error))
    return _logged_in(visit, user, message="Your password is set.")


@router.get("/account")
def account(visit: LoggedIn) -> Response:
    return visit.page("account.html")


@router.post("/account")
def change_password(visit: LoggedIn, current: Field = "", password: Field = "", again: Field = "") -> Response:
    _check_repeat(password, again)
    with visit.database.reading() as session:
        login = session.get_one(User, visit.who.user_id).login
    user = logins.check_password(visit.database, login, current, visit.address)
    password_hash = accounts.hashed(password)
    with visit.database.writing() as session:
        accounts.store_password(session, session.get_one(User, user.id), password_hash)
    return _logged_in(visit, user, "/account", "Your password is changed.")
