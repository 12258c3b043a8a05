"""The pages for logging in and out, and for setting a password."""

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response

from gearcert.access import accounts, credentials, logins
from gearcert.access.roles import Role
from gearcert.common.errors import InputError
from gearcert.store.models import User
from gearcert.web.parameters import Field
from gearcert.web.request_context import SESSION_COOKIE, Anyone, LoggedIn, RequestContext, local_path

router = APIRouter()


def _start_session(context: RequestContext, user: User, target: str = "", message: str = "") -> Response:
    """Replace the browser's session with a new one for the user, and redirect to `target` or their home page."""
    hours = context.site.settings.web.session_hours
    logins.close_session(context.database, context.request.cookies.get(SESSION_COOKIE))
    home = "/portal" if user.role == Role.CUSTOMER else "/"
    response = context.redirect(local_path(target, home), message)
    secret = logins.open_session(context.database, user, context.address, hours)
    context.set_cookie(response, SESSION_COOKIE, secret, int(hours * 3600))
    return response


def _check_passwords_match(password: str, again: str) -> None:
    if password != again:
        raise InputError("the two passwords differ", "Type them again.")


@router.get("/login")
def login_form(context: Anyone, next: str = "") -> Response:
    return context.page("login.html", next=next, login="", error=None)


@router.post("/login")
def log_in(context: Anyone, login: Field = "", password: Field = "", next: Field = "") -> Response:
    try:
        user = logins.check_password(context.database, login, password, context.address)
        return _start_session(context, user, next)
    except InputError as error:
        status = 429 if isinstance(error, logins.TooManyTriesError) else 400
        return context.page("login.html", status, next=next, login=login, error=str(error))


@router.post("/logout")
def log_out(context: LoggedIn) -> Response:
    logins.close_session(context.database, context.request.cookies.get(SESSION_COOKIE))
    response = context.redirect("/login", "You are logged out.")
    response.delete_cookie(SESSION_COOKIE)
    return response


def _render_password_page(
    context: RequestContext, secret: str, login: str = "", name: str = "", error: str | None = None
) -> Response:
    with context.database.reading() as session:
        link = credentials.find_valid(session, credentials.CredentialKind.PASSWORD_LINK, secret)
        user = accounts.user_with_id(session, link.user_id) if link and link.user_id else None
    if link is None:
        raise HTTPException(404, "This link was used, or has expired. Ask an administrator for a new one.")
    return context.page("password.html", 400 if error else 200, user=user, login=login, name=name, error=error)


@router.get("/password/{secret}")
def password_form(context: Anyone, secret: str) -> Response:
    return _render_password_page(context, secret)


@router.post("/password/{secret}")
def set_password(
    context: Anyone, secret: str, password: Field = "", again: Field = "", login: Field = "", name: Field = ""
) -> Response:
    try:
        _check_passwords_match(password, again)
        user = accounts.redeem_password_link(context.database, secret, password, login, name)
    except InputError as error:
        return _render_password_page(context, secret, login, name, str(error))
    return _start_session(context, user, message="Your password is set.")


@router.get("/account")
def account(context: LoggedIn) -> Response:
    return context.page("account.html")


@router.post("/account")
def change_password(context: LoggedIn, current: Field = "", password: Field = "", again: Field = "") -> Response:
    _check_passwords_match(password, again)
    user = logins.change_password(context.database, context.who.user_id, current, password, context.address)
    return _start_session(context, user, "/account", "Your password is changed.")
