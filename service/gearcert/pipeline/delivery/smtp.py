"""Handing one message to the mail server, and telling whose fault a failure is."""

import base64
import smtplib
import socket
import ssl
from contextlib import suppress
from email.message import EmailMessage
from pathlib import Path

from gearcert.site import Site
from gearcert.site.mail_server import MailServer

TIMEOUT_SECONDS = 30
MESSAGE_SECONDS = 120
"""For a whole message on a slow line, and for the server's virus scan. Giving up early would send it twice."""
NO_SERVER = "No mail server is set. Set smtp_url, and restart the service."


class DeliveryError(Exception):
    """This delivery failed for now."""


class RefusedError(DeliveryError):
    """This recipient or message was refused for good."""


class BrokenOffError(DeliveryError):
    """It failed for now, but may have arrived, whole or in part."""


class ServerError(DeliveryError):
    """No mail can go out now: the server is away, not trusted, or refuses our login or our sender."""


def _format_reply(code: int, text: bytes | str) -> str:
    return f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"


def _log_in(connection: smtplib.SMTP, server: MailServer) -> None:
    if (server.user + server.password).isascii():
        connection.login(server.user, server.password)
        return
    plain = base64.b64encode(f"\0{server.user}\0{server.password}".encode())  # smtplib knows only ASCII
    code, text = connection.docmd("AUTH", f"PLAIN {plain.decode()}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, text)


class Mailer:
    """One connection, opened when the first message needs it."""

    def __init__(self, server: MailServer, ca_file: Path | None) -> None:
        self._server = server
        self._ca_file = ca_file
        self._connection: smtplib.SMTP | None = None

    def connect(self) -> smtplib.SMTP:
        if self._connection is None:
            try:
                self._connection = self._open()
            except smtplib.SMTPAuthenticationError as error:
                raise ServerError(
                    f"The mail server refuses the login: {_format_reply(error.smtp_code, error.smtp_error)}"
                ) from None
            except ssl.SSLCertVerificationError as error:
                raise ServerError(
                    f"The mail server {self._server.host} is not trusted ({error.verify_message}). "
                    "Use the name in its certificate, and give its authority as mail.ca_file."
                ) from None
            except (OSError, UnicodeError) as error:
                raise ServerError(
                    f"The mail server {self._server.host}:{self._server.port} cannot be used: {error}"
                ) from None
        return self._connection

    def describe(self) -> str:
        server, encrypted = self._server, isinstance(self.connect().sock, ssl.SSLSocket)
        login = ", and accepts the login" if server.user else ""
        return f"{server.host}:{server.port} answers {'with' if encrypted else 'without'} TLS{login}"

    def _open(self) -> smtplib.SMTP:
        try:
            server, context = self._server, ssl.create_default_context(cafile=self._ca_file)
        except OSError as error:
            raise ServerError(f"mail.ca_file, {self._ca_file}, cannot be read: {error}") from None
        place = server.host, server.port, socket.gethostname()
        if server.implicit_tls:
            connection: smtplib.SMTP = smtplib.SMTP_SSL(*place, timeout=TIMEOUT_SECONDS, context=context)
        else:
            connection = smtplib.SMTP(*place, timeout=TIMEOUT_SECONDS)
        try:
            connection.ehlo_or_helo_if_needed()
            if not server.implicit_tls and server.starttls != "off":
                if connection.has_extn("starttls"):
                    connection.starttls(context=context)
                elif server.starttls == "required":
                    raise smtplib.SMTPNotSupportedError(
                        "it offers no STARTTLS; use smtps://, or add ?tls=off for a trusted relay"
                    )
            if server.user:
                _log_in(connection, server)
        except BaseException:
            connection.close()
            raise
        return connection

    def send(self, message: EmailMessage, sender: str, recipient: str) -> None:
        connection = self.connect()
        text: bytes | str
        try:
            if connection.sock:
                connection.sock.settimeout(MESSAGE_SECONDS)
            connection.send_message(message, sender, [recipient])
            return
        except smtplib.SMTPRecipientsRefused as error:
            code, text = error.recipients[recipient]
        except smtplib.SMTPSenderRefused as error:
            code, text = error.smtp_code, error.smtp_error
            if code != 552:  # the size is announced with the sender
                self.close()
                raise ServerError(f"The mail server refuses the sender {sender}: {_format_reply(code, text)}") from None
        except smtplib.SMTPDataError as error:
            code, text = error.smtp_code, error.smtp_error
        except OSError as error:
            self.close()  # it may be this message that the server chokes on, so the others get their turn
            raise BrokenOffError(f"The connection to the mail server broke: {error}") from None
        self.close()
        if code == 530:  # it wants a login
            raise ServerError(f"The mail server takes no mail: {_format_reply(code, text)}")
        raise (RefusedError if code >= 500 else DeliveryError)(f"The mail server answers: {_format_reply(code, text)}")

    def close(self) -> None:
        if self._connection is not None:
            with suppress(OSError):
                if self._connection.sock:
                    self._connection.sock.settimeout(TIMEOUT_SECONDS)
                self._connection.quit()
            self._connection.close()
            self._connection = None


def mailer_for(site: Site) -> Mailer | None:
    url, ca_file = site.settings.smtp_url, site.settings.mail.ca_file
    return Mailer(MailServer.at(url), site.home / ca_file if ca_file else None) if url else None
