"""Hands mail to the mail server. Failed encryption or login ends the attempt: there is no fallback."""

import base64
import smtplib
import socket
import ssl
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from email.headerregistry import Address
from pathlib import Path
from typing import Literal

from offbalance.alerts.message import POLICY
from offbalance.errors import ServiceError

Security = Literal["starttls", "tls", "none"]
_PATIENCE = 60  # seconds for each answer


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    security: Security
    sender: str
    sender_name: str = ""
    user: str | None = None
    password: str = field(default="", repr=False)
    ca_file: Path | None = None


class Session:
    def __init__(self, server: MailServer, client: smtplib.SMTP) -> None:
        self._server, self._client = server, client

    def send(self, message: bytes, shown: Sequence[str], recipients: Sequence[str]) -> dict[str, str]:
        """Returns the server's answer for each recipient that it refused. `shown` go in the To header."""
        server = self._server
        headers = {
            "From": Address(server.sender_name, addr_spec=server.sender),
            "To": ", ".join(shown) or "undisclosed-recipients:;",
        }
        head = b"".join(POLICY.fold_binary(*POLICY.header_store_parse(*header)) for header in headers.items())
        try:
            refused = self._client.sendmail(server.sender, list(recipients), head + message)
        except smtplib.SMTPRecipientsRefused as error:
            # Nothing was sent, also not to those accepted before the server hung up.
            refused = dict.fromkeys(recipients, (0, b"not sent")) | error.recipients
        except (smtplib.SMTPSenderRefused, smtplib.SMTPDataError) as error:
            return dict.fromkeys(recipients, _answer(error.smtp_code, error.smtp_error))
        except OSError as error:
            raise _failure(server, error) from None
        return {recipient: _answer(*answer) for recipient, answer in refused.items()}


def refusal(refused: Mapping[str, str]) -> str:
    answers = ", ".join(f"{address} ({answer})" for address, answer in refused.items())
    return f"the mail server refused the mail to {answers}."


@contextmanager
def connect(server: MailServer) -> Iterator[Session]:
    client = None
    try:
        try:
            client = _open(server)
            if server.security == "starttls":
                client.starttls(context=_verifying(server))
            if server.user:
                _log_in(client, server.user, server.password)
        except (OSError, UnicodeError) as error:  # smtplib's errors are OSErrors too
            raise _failure(server, error) from None
        yield Session(server, client)
        with suppress(OSError):
            client.quit()
    finally:
        if client:
            client.close()


def _open(server: MailServer) -> smtplib.SMTP:
    name = socket.gethostname()  # smtplib would ask the name server, which can take long on a plant network
    if server.security == "tls":
        return smtplib.SMTP_SSL(server.host, server.port, name, timeout=_PATIENCE, context=_verifying(server))
    return smtplib.SMTP(server.host, server.port, name, timeout=_PATIENCE)


def _verifying(server: MailServer) -> ssl.SSLContext:
    return ssl.create_default_context(cafile=server.ca_file)


def _log_in(client: smtplib.SMTP, user: str, password: str) -> None:
    if (user + password).isascii():
        client.login(user, password)
        return
    # smtplib encodes ASCII only; AUTH PLAIN takes UTF-8 (RFC 4616).
    client.ehlo_or_helo_if_needed()
    code, answer = client.docmd(
        "AUTH", "PLAIN " + base64.b64encode(f"\0{user}\0{password}".encode()).decode()
    )
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, answer)


def _answer(code: int, text: bytes | str) -> str:
    words = text.decode(errors="replace") if isinstance(text, bytes) else text
    return " ".join(f"{code or ''} {words}".split())


def _failure(server: MailServer, error: Exception) -> ServiceError:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = (
            f"has a certificate that cannot be verified ({error.verify_message}). "
            'If your own authority signed it, name its certificate under "ca_file".'
        )
    elif isinstance(error, ssl.SSLError):
        cause = f'failed to encrypt ({error.reason}). Port 587 usually takes "starttls", and 465 "tls".'
    elif isinstance(error, smtplib.SMTPAuthenticationError):
        cause = (
            f'refused the login ({_answer(error.smtp_code, error.smtp_error)}). Check "user" and "password".'
        )
    elif isinstance(error, smtplib.SMTPNotSupportedError):
        cause = f'lacks what the settings ask for ({error}) Check "port", "security" and "user".'
    elif isinstance(error, smtplib.SMTPResponseException):
        cause = f"answered {_answer(error.smtp_code, error.smtp_error)}."
    else:
        cause = f'cannot be reached ({getattr(error, "strerror", None) or error}). Check "host" and "port".'
    return ServiceError(f"the mail server {server.host}:{server.port} {cause}")
