"""Handing one message to the mail server, and telling whose fault a failure is."""

import smtplib
import socket
import ssl
from contextlib import suppress
from email.message import EmailMessage
from pathlib import Path

from gearcert.site.mail_server import MailServer

TIMEOUT_SECONDS = 30


class DeliveryError(Exception):
    """This delivery failed for now."""


class RefusedError(DeliveryError):
    """This recipient or message was refused for good."""


class ServerError(DeliveryError):
    """No mail can go out now: the server is away, not trusted, or refuses our login or our sender."""


def _told(code: int, text: bytes | str) -> str:
    return f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"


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
                    f"The mail server refuses the login: {_told(error.smtp_code, error.smtp_error)}"
                ) from None
            except (OSError, UnicodeError) as error:
                raise ServerError(
                    f"The mail server {self._server.host}:{self._server.port} cannot be used: {error}"
                ) from None
        return self._connection

    def _open(self) -> smtplib.SMTP:
        server, context = self._server, ssl.create_default_context(cafile=self._ca_file)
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
                connection.login(server.user, server.password)
        except BaseException:
            connection.close()
            raise
        return connection

    def send(self, message: EmailMessage, sender: str, recipient: str) -> None:
        connection = self.connect()
        text: bytes | str
        try:
            connection.send_message(message, sender, [recipient])
            return
        except smtplib.SMTPRecipientsRefused as error:
            code, text = error.recipients[recipient]
        except smtplib.SMTPSenderRefused as error:
            code, text = error.smtp_code, error.smtp_error
            if code != 552:  # the size is announced with the sender
                self.close()
                raise ServerError(f"The mail server refuses the sender {sender}: {_told(code, text)}") from None
        except smtplib.SMTPDataError as error:
            code, text = error.smtp_code, error.smtp_error
        except OSError as error:
            self.close()
            raise ServerError(f"The connection to the mail server broke: {error}") from None
        self.close()
        if code in (421, 530):  # it is closing down, or wants a login
            raise ServerError(f"The mail server takes no mail: {_told(code, text)}")
        raise (RefusedError if code >= 500 else DeliveryError)(f"The mail server answers: {_told(code, text)}")

    def close(self) -> None:
        if self._connection is not None:
            with suppress(OSError):
                self._connection.quit()
            self._connection.close()
            self._connection = None
