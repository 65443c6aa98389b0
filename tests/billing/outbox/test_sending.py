from datetime import timedelta
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

from billing.outbox import sending
from billing.outbox.documents import queue_invoices
from billing.outbox.models import Message
from billing.outbox.queueing import queue_message, retry_message
from tenants.errors import Refusal
from tests import books, cast
from tests.cast import NOW
from tests.services.processes import free_port

pytestmark = pytest.mark.django_db


class Inbox:
    """What a real SMTP server on loopback took. `refuse` gives the reply for an address that it turns away."""

    def __init__(self):
        self.refuse, self.hang_up_on, self.taken = {}, set(), []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.hang_up_on:
            server.transport.abort()
        if address not in self.refuse:
            envelope.rcpt_tos.append(address)
        return self.refuse.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.taken.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        return "250 OK"

    @property
    def recipients(self):
        return [address for addresses, _ in self.taken for address in addresses]


@pytest.fixture
def smtp_port(settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT, settings.EMAIL_USE_TLS = "127.0.0.1", free_port(), False
    settings.DEFAULT_FROM_EMAIL = "bills@example.com"
    return settings.EMAIL_PORT


@pytest.fixture
def inbox(smtp_port):
    server = Controller(Inbox(), hostname="127.0.0.1", port=smtp_port)
    server.start()
    yield server.handler
    server.stop()


def queue(to="a@example.com", **changes):
    return queue_message(**{"kind": "test", "to": to, "subject": "Hello", "text": "Text", "now": NOW} | changes)


def send(**later):
    return sending.send_due(Message.objects.all(), clock=lambda: NOW + timedelta(**later))


def test_a_message_arrives_from_the_building(inbox):
    strata = cast.load(replace={'name = "Sample Court"': 'name = "Côte, \\"Court\\""\nemail = "office@example.com"'})
    queue(strata=strata, subject="Facture é")
    assert send().sent == 1
    [(_, mail)] = inbox.taken
    [sender] = mail["From"].addresses
    assert (sender.display_name, sender.addr_spec) == ('Côte, "Court"', "bills@example.com")
    assert (mail["Subject"], mail["Reply-To"]) == ("Facture é", "office@example.com")


@pytest.mark.parametrize("trouble", ["busy", "hangs up"])
def test_when_mail_to_one_resident_fails_only_that_one_is_sent_again(inbox, trouble):
    for name in "abc":
        queue(f"{name}@example.com")
    if trouble == "busy":
        inbox.refuse["b@example.com"] = "451 Try later"
    else:
        inbox.hang_up_on.add("b@example.com")
    report = send()
    assert (report.sent, report.deferred) == (2, 1)
    inbox.refuse, inbox.hang_up_on = {}, set()
    assert send(seconds=30).sent == 0
    send(minutes=2)
    send(days=9)
    assert inbox.recipients == ["a@example.com", "c@example.com", "b@example.com"]


def test_an_address_that_does_not_exist_waits_for_a_person_to_correct_it(inbox):
    message = queue()
    inbox.refuse["a@example.com"] = "550 No such user"
    assert send().problems == ["Not sent to a@example.com: 550 No such user."]
    assert send(days=1) == sending.SendReport()
    retry_message(message, now=NOW, to="b@example.com")
    send()
    retry_message(message, now=NOW)
    send()
    assert inbox.recipients == ["b@example.com"]


def test_a_server_that_is_down_is_tried_for_days_and_then_given_up(smtp_port):
    queue()
    assert send().problems == [f"The mail server 127.0.0.1:{smtp_port} cannot be used: Connection refused."]
    while (message := Message.objects.get()).status == "queued":
        send(seconds=(message.due_at - NOW).total_seconds())
    assert message.status == "failed"
    assert timedelta(days=3) < message.due_at - NOW < timedelta(days=5)


def test_a_server_without_the_encryption_asked_for_is_sent_nothing(inbox, settings):
    settings.EMAIL_USE_TLS = True
    queue()
    assert "STARTTLS" in send().problems[0]
    assert inbox.taken == []


@pytest.mark.parametrize("gap", ["\n", "\r\n", "\r", "\u2028", "\x85", "\x0b", "=?utf-8?q?=0D=0A?="])
def test_text_that_users_typed_cannot_add_a_header(inbox, gap):
    strata = cast.load()
    sneaky = f"x{gap}Bcc: thief@example.com"
    type(strata).objects.update(name=sneaky)
    queue(strata=strata, subject=sneaky, text=f"\r\n.\r\n{sneaky}")
    send()
    [(recipients, mail)] = inbox.taken
    assert recipients == ["a@example.com"]
    assert not any("Bcc" in part for part in mail.walk())
    assert len(mail["Subject"].splitlines()) == 1
    assert [address.addr_spec for address in mail["From"].addresses] == ["bills@example.com"]


@pytest.mark.parametrize("address", ["", "a", "a@example.com\nBcc: b@example.com", "a@example.com, b@example.com"])
def test_anything_but_one_address_is_refused(address):
    with pytest.raises(Refusal, match="not a mail address"):
        queue(address)


def test_an_invoice_arrives_once_with_the_pdf_that_was_frozen(inbox):
    strata = books.building()
    invoice = books.issue(strata, books.FIRST)["t2"]
    for _ in range(2):
        queue_invoices(strata.invoices.filter(pk=invoice.pk), now=NOW)
        send()
    [(recipients, mail)] = inbox.taken
    [pdf] = mail.iter_attachments()
    assert recipients == ["t2@example.com"]
    assert (pdf.get_filename(), pdf.get_content_type()) == (f"{invoice.number}.pdf", "application/pdf")
    assert pdf.get_content() == bytes(invoice.document.pdf)


def test_two_senders_at_once_share_the_messages_out(inbox):
    for name in "abc":
        queue(f"{name}@example.com")
    sending.send_due(Message.objects.all(), clock=lambda: NOW, progress=lambda done, total: send())
    assert inbox.recipients == ["a@example.com", "b@example.com", "c@example.com"]


def test_a_sender_that_dies_before_recording_leads_to_a_copy_with_the_same_id(inbox, monkeypatch):
    queue()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(sending, "_record", lambda *_: 1 / 0)
        send()
    assert send(minutes=1).sent == 0
    assert send(minutes=11).sent == 1
    first, second = (mail["Message-ID"] for _, mail in inbox.taken)
    assert first == second


def test_a_private_link_is_erased_once_it_is_sent(inbox):
    queue(text="the link", confidential=True)
    send()
    assert inbox.taken[0][1].get_content().strip() == "the link"
    assert Message.objects.get().text == ""


def test_with_no_server_each_message_is_a_file(settings, tmp_path):
    settings.EMAIL_BACKEND, settings.EMS_HOME = "billing.outbox.files.FileBackend", tmp_path
    queue("a@example.com")
    queue("b@example.com")
    send()
    written = [message_from_bytes(path.read_bytes())["To"] for path in (tmp_path / "mail").iterdir()]
    assert sorted(written) == ["a@example.com", "b@example.com"]
