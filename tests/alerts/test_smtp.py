import ssl
from dataclasses import replace

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from offbalance.alerts.message import blank_message
from offbalance.alerts.smtp import MailServer, connect
from offbalance.errors import ServiceError
from tests.alerts.mailbox import Mailbox, free_port
from tests.store.records import NOW

pytestmark = pytest.mark.filterwarnings("ignore::Warning:aiosmtpd")
AUTHORITY = trustme.CA()


def secured(security, host="127.0.0.1", password="right"):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    AUTHORITY.issue_cert(host).configure_cert(context)

    def authenticator(server, session, envelope, mechanism, given):
        return AuthResult(
            success=(given.login, given.password) == (b"plant", password.encode()), handled=False
        )

    # It would take mail without TLS or login too, so a fallback would show as a delivery.
    options = {"ssl_context" if security == "tls" else "tls_context": context}
    return Mailbox(authenticator=authenticator, auth_require_tls=False, **options)


@pytest.fixture
def settings(tmp_path):
    AUTHORITY.cert_pem.write_to_path(tmp_path / "ca.pem")
    return MailServer(
        "127.0.0.1",
        0,
        "starttls",
        "job@example.org",
        "Kläranlage, Süd",
        "plant",
        "right",
        tmp_path / "ca.pem",
    )


def send(server, to=("a@example.org",)):
    message = blank_message("Hello", server.sender, NOW)
    message.set_content("Text\n.\nafter a lone dot")
    with connect(server) as session:
        return session.send(message.as_bytes(), to, to)


@pytest.mark.parametrize(
    ("security", "password"), [("starttls", "right"), ("tls", "right"), ("starttls", "grüß")]
)
def test_mail_goes_out_encrypted_and_logged_in(settings, security, password):
    with secured(security, password=password) as mailbox:
        assert send(replace(settings, port=mailbox.port, security=security, password=password)) == {}
    (message,) = mailbox.messages
    assert message["From"].addresses[0].display_name == "Kläranlage, Süd"
    assert (message["To"], message.get_content().split()[-1]) == ("a@example.org", "dot")


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(
    ("host", "change", "cause"),
    [
        ("127.0.0.1", {"ca_file": None}, "cannot be verified"),
        ("other.example.org", {}, "cannot be verified"),
        ("127.0.0.1", {"password": "wrong"}, "refused the login"),
        ("127.0.0.1", {"password": "fälsch"}, "refused the login"),
    ],
)
def test_a_failed_certificate_or_login_sends_nothing(settings, security, host, change, cause):
    with secured(security, host) as mailbox, pytest.raises(ServiceError, match=cause):
        send(replace(settings, port=mailbox.port, security=security, **change))
    assert mailbox.messages == []


@pytest.mark.parametrize(("security", "cause"), [("starttls", "STARTTLS"), ("tls", "failed to encrypt")])
def test_a_server_without_tls_gets_nothing(settings, security, cause):
    with Mailbox() as mailbox, pytest.raises(ServiceError, match=cause):
        send(replace(settings, port=mailbox.port, security=security, user=None))
    assert mailbox.messages == []


def test_a_server_that_is_down_is_named(settings):
    port = free_port()
    with pytest.raises(ServiceError, match=rf"127\.0\.0\.1:{port} cannot be reached"):
        send(replace(settings, port=port))


@pytest.mark.parametrize(("answer", "missed"), [("550 unknown", ["b"]), ("421 closing", ["a", "b"])])
def test_the_recipients_who_got_nothing_are_returned(settings, answer, missed):
    with Mailbox() as mailbox:
        mailbox.refused["b@example.org"] = answer
        server = replace(settings, port=mailbox.port, security="none", user=None)
        refused = send(server, ["a@example.org", "b@example.org"])
    assert [address[0] for address in refused] == missed
    assert len(mailbox.messages) == 2 - len(missed)
