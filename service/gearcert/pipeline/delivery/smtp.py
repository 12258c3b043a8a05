"""Hands messages to the mail server, and classifies each failure by whether and when to try again."""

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
"""This allows for a whole message on a slow line and the server's virus scan. Giving up early sends it twice."""
NO_SERVER = "No mail server is set. Set smtp_url, and restart the service."


class DeliveryError(Exception):
    """This delivery failed for now."""


class RefusedError(DeliveryError):
    """This recipient or message was refused for good."""


class BrokenOffError(DeliveryError):
    """This delivery failed for now, but may have arrived, whole or in part."""


class ServerError(DeliveryError):
    """No mail can go out now: the server is unreachable, is not trusted, or refuses our login or our sender."""


def _format_reply(code: int, text: bytes | str) -> str:
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    return f"{code} {text}"


def _log_in(connection: smtplib.SMTP, server: MailServer) -> None:
    if (server.user + server.password).isascii():
        connection.login(server.user, server.password)
        return
    plain = base64.b64encode(f"\0{server.user}\0{server.password}".encode())  # smtplib knows only ASCII
    code, text = connection.docmd("AUTH", f"PLAIN {plain.decode()}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, text)


class Mailer:
    """One connection to the mail server, which is opened when the first message needs it."""

    def __init__(self, server: MailServer, ca_file: Path | None) -> None:
        self._server = server
        self._ca_file = ca_file
        self._connection: smtplib.SMTP | None = None

    def connect(self) -> smtplib.SMTP:
        """Return the connection, and open it if necessary. Raises `ServerError` if that fails."""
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
        """Connect, and return a sentence on the server's address, encryption and login, without a full stop."""
        server = self._server
        encrypted = isinstance(self.connect().sock, ssl.SSLSocket)
        login = ", and accepts the login" if server.user else ""
        return f"{server.host}:{server.port} answers {'with' if encrypted else 'without'} TLS{login}"

    def _open(self) -> smtplib.SMTP:
        server = self._server
        try:
            context = ssl.create_default_context(cafile=self._ca_file)
        except OSError as error:
            raise ServerError(f"mail.ca_file, {self._ca_file}, cannot be read: {error}") from None
        local_name = socket.gethostname()
        if server.implicit_tls:
            connection: smtplib.SMTP = smtplib.SMTP_SSL(
                server.host, server.port, local_name, timeout=TIMEOUT_SECONDS, context=context
            )
        else:
            connection = smtplib.SMTP(server.host, server.port, local_name, timeout=TIMEOUT_SECONDS)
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
        """Send one message, or raise the kind of `DeliveryError` that fits the failure."""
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
            if code != 552:  # 552 means that the message is too large: its size is announced with the sender
                self.close()
                raise ServerError(f"The mail server refuses the sender {sender}: {_format_reply(code, text)}") from None
        except smtplib.SMTPDataError as error:
            code, text = error.smtp_code, error.smtp_error
        except OSError as error:
            self.close()  # the server may fail on this message alone, so the others are still tried
            raise BrokenOffError(f"The connection to the mail server broke: {error}") from None
        self.close()
        if code == 530:  # the server requires a login
            raise ServerError(f"The mail server takes no mail: {_format_reply(code, text)}")
        problem = f"The mail server answers: {_format_reply(code, text)}"
        if code >= 500:
            raise RefusedError(problem)
        raise DeliveryError(problem)

    def close(self) -> None:
        if self._connection is not None:
            with suppress(OSError):
                if self._connection.sock:
                    self._connection.sock.settimeout(TIMEOUT_SECONDS)
                self._connection.quit()
            self._connection.close()
            self._connection = None


def mailer_for(site: Site) -> Mailer | None:
    """Return a mailer for the site's mail server, or None if no server is set."""
    url = site.settings.smtp_url
    if not url:
        return None
    ca_file = site.settings.mail.ca_file
    return Mailer(MailServer.at(url), site.home / ca_file if ca_file else None)
