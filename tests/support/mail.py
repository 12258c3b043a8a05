"""A real mail server on a loopback port, and a site that delivers through it."""

import asyncio
import email.policy
import ipaddress
import socket
import ssl
from datetime import UTC, datetime, timedelta

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from gearcert.pipeline.delivery import overview
from gearcert.pipeline.delivery.sender_thread import send_all
from gearcert.quality.registers.customers import customer_with_fields, save_customers


class _Server(Controller):
    """Its connections end with it, as those of a process would."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self._sessions = []

    def factory(self):
        self._sessions.append(super().factory())
        return self._sessions[-1]

    def stop(self, no_assert=False):
        asyncio.run_coroutine_threadsafe(self._hang_up(), self.loop).result()
        super().stop(no_assert)

    async def _hang_up(self):
        self.server.close()
        await asyncio.sleep(0.01)  # for a connection that was accepted just now
        for session in self._sessions:
            if session.transport:
                session.transport.abort()


class Postbox:
    def __init__(self):
        self.mails, self.offered, self.logins = [], [], []
        self.answers = {}
        """To RCPT, by address."""
        self.password = "secret"
        self.meanwhile = None
        """Called with the server once a message is in, before the sender is told."""
        self._controller = None
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]

    def start(self, **options):
        self._controller = _Server(
            self, "127.0.0.1", self.port, ready_timeout=60, server_hostname="test", authenticator=self._login, **options
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def restart(self, **options):
        self.stop()
        self.start(**options)

    def _login(self, server, session, envelope, mechanism, data):
        self.logins.append(data.password.decode())
        return AuthResult(success=self.logins[-1] == self.password, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.offered.append(address)
        if address not in self.answers:
            envelope.rcpt_tos.append(address)
        return self.answers.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        mail.recipients, mail.encrypted = envelope.rcpt_tos, bool(server.transport.get_extra_info("ssl_object"))
        self.mails.append(mail)
        action, self.meanwhile = self.meanwhile, None
        return (action and await asyncio.to_thread(action, server)) or "250 OK"

    @property
    def recipients(self):
        return [address for mail in self.mails for address in mail.recipients]


@pytest.fixture
def postbox(monkeypatch):
    box = Postbox()
    monkeypatch.setenv("GEARCERT_SMTP_URL", f"smtp://127.0.0.1:{box.port}")
    box.start()
    yield box
    box.stop()


def hang_up(server):
    server.loop.call_soon_threadsafe(server.transport.abort)


def tls_context(certificate_file, address="127.0.0.1"):
    """A server's, with a self-signed certificate that is written to the file."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=Test mail server")
    start = datetime.now(UTC) - timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, start, start + timedelta(days=3))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, key_file = serialization.Encoding.PEM, certificate_file.with_suffix(".key")
    certificate_file.write_bytes(certificate.public_bytes(pem))
    key_file.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate_file, key_file)
    return context


def files_in(mail):
    return {part.get_filename(): part.get_payload(decode=True) for part in mail.iter_attachments()}


def text_of(mail):
    return mail.get_body().get_content()


def register(plant, code="ACME", **fields):
    fields = {"code": code, "email": f"q@{code.lower()}.example", "delivery": "automatic"} | fields
    with plant.database.writing() as session:
        save_customers(session, plant.site, [customer_with_fields(session, fields)], actor="test")


def send(plant):
    send_all(plant.site, plant.database)


def listed(plant):
    """Every delivery, from the oldest."""
    with plant.database.reading() as session:
        return list(overview.list_deliveries(session, plant.site, over_too=True))[::-1]


def states(plant):
    return [each.state for each in listed(plant)]


def unsent(plant):
    with plant.database.reading() as session:
        return [each.why for each in overview.list_unsent(session)]
