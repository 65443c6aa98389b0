import re
from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth.models import User
from django.core import mail
from django.test import Client
from django.utils import timezone

from billing.outbox.models import Message
from ems.access import rules
from ems.access.first_user import setup_key
from ems.access.invitations import invite_all_residents, invite_member, invite_resident
from ems.access.models import Invitation
from ems.access.tokens import issue_token, recognise_token
from ems.access.users import sample_sign_ins
from tenants.errors import Refusal
from tests import cast

PASSWORD = "four unrelated words"
TWICE = {"new_password1": PASSWORD, "new_password2": PASSWORD}


@pytest.fixture
def strata(db):
    return cast.load()


@pytest.fixture
def account(strata):
    return strata.accounts.get(code="t1")


def mailed_path():
    return re.search(r"http://127.0.0.1:8000(/\S+)", mail.outbox[-1].body)[1]


def signs_in(name, password, **extra):
    return Client().post("/sign-in/", {"username": name, "password": password}, **extra).status_code == 302


def test_the_set_up_link_makes_one_administrator_and_then_ends(client, db):
    path = f"/setup/{setup_key()}/"
    assert client.get(f"/setup/{'0' * 32}/").status_code == 404
    assert "Nobody can sign in yet" in client.get("/sign-in/").text
    assert client.post(path, {"email": "First@Example.com", **TWICE}).url == "/admin/"
    assert User.objects.get(username="first@example.com").is_superuser
    assert Client().post(path, {"email": "second@example.com", **TWICE}).status_code == 404


def test_a_resident_joins_by_the_mailed_link_which_works_once_and_is_not_stored(client, account):
    invite_resident(account, now=timezone.now())
    path = mailed_path()
    assert mail.outbox[0].to == ["t1@example.com"]
    assert path.split("/")[2] not in str([*Invitation.objects.values(), *Message.objects.values()])
    assert client.get(path).status_code == 200  # as a mail scanner would: it uses nothing up
    assert client.post(path, TWICE).url == f"/accounts/{account.pk}/"
    assert list(rules.own_accounts(User.objects.get())) == [account]
    assert signs_in(" T1@example.com", PASSWORD)
    assert Client().post(path, TWICE).status_code == 410


@pytest.mark.parametrize(
    ("first", "second", "complaint"),
    [("short", "short", "too short"), ("password123", "password123", "too common"), (PASSWORD, "other", "differ")],
)
def test_a_poor_password_leaves_the_invitation_open(client, account, first, second, complaint):
    invite_resident(account, now=timezone.now())
    assert complaint in client.post(mailed_path(), {"new_password1": first, "new_password2": second}).text
    assert (User.objects.count(), Invitation.objects.get().accepted_at) == (0, None)


def test_an_invitation_ends_after_a_fortnight_or_when_another_is_sent(client, account):
    invite_resident(account, now=timezone.now())
    first = mailed_path()
    invite_resident(account, now=timezone.now())
    assert [client.get(path).status_code for path in (first, mailed_path())] == [410, 200]
    with time_machine.travel(timezone.now() + timedelta(days=14, minutes=1)):
        assert client.get(mailed_path()).status_code == 410


def test_an_invitation_to_a_known_user_needs_their_sign_in_and_never_sets_their_password(client, strata):
    user = User.objects.create_user("known@example.com", "known@example.com", "their own password")
    invite_member(strata, "Known@example.com", "committee", now=timezone.now())
    assert "Sign in to accept" in client.post(mailed_path(), TWICE).text
    assert not rules.may_use_portal(user)
    client.force_login(user, "ems.access.backends.EmailBackend")
    assert client.post(mailed_path(), TWICE).url == "/admin/"
    assert (list(rules.readable_buildings(user)), list(rules.managed_buildings(user))) == ([strata], [])
    assert signs_in("known@example.com", "their own password")


def test_inviting_everyone_skips_those_who_joined_are_waiting_or_have_no_address(strata, account):
    now = timezone.now()
    sample_sign_ins(account, now=now)
    invite_resident(strata.accounts.get(code="t2"), now=now)
    strata.accounts.filter(code="owner").update(email="")
    assert [each.code for each in invite_all_residents(strata, now=now)] == ["t3"]
    assert [message.to for message in mail.outbox] == [["t2@example.com"], ["t3@example.com"]]
    with pytest.raises(Refusal, match="no email address"):
        invite_resident(strata.accounts.get(code="owner"), now=now)


def test_a_reset_changes_the_password_once_and_revokes_tokens(client, account):
    _, resident = sample_sign_ins(account, now=cast.NOW)
    _, secret = issue_token(User.objects.get(email=resident.email), "App", now=cast.NOW)
    client.post("/password/reset/", {"email": resident.email.upper()}, headers={"Host": "localhost"})
    assert client.post(client.get(mailed_path()).url, TWICE).url == "/sign-in/"
    assert [signs_in(resident.email, each) for each in (resident.password, PASSWORD)] == [False, True]
    assert recognise_token(secret, now=cast.NOW) is None
    assert "has been used" in Client().get(mailed_path()).text


@time_machine.travel(cast.NOW, tick=False)
def test_a_reset_tells_nobody_whether_an_address_is_known_and_floods_no_inbox(client, account):
    _, resident = sample_sign_ins(account, now=cast.NOW)
    addresses = [resident.email, resident.email, "nobody@example.com"]
    assert {client.post("/password/reset/", {"email": email}).url for email in addresses} == {"/sign-in/"}
    assert len(mail.outbox) == 1


def test_changing_a_password_needs_the_old_one_and_keeps_the_session(client, account):
    _, resident = sample_sign_ins(account, now=cast.NOW)
    client.post("/sign-in/", {"username": resident.email, "password": resident.password})
    assert client.post("/password/change/", {"old_password": "wrong", **TWICE}).status_code == 200
    assert client.post("/password/change/", {"old_password": resident.password, **TWICE}).url == "/"
    assert client.get("/password/change/").status_code == 200
    assert signs_in(resident.email, PASSWORD)


def test_five_wrong_passwords_lock_that_name_at_that_address_for_a_quarter_of_an_hour(client, account):
    manager, resident = sample_sign_ins(account, now=cast.NOW)
    for name in [resident.email, resident.email.upper(), resident.email.title(), f" {resident.email}", resident.email]:
        client.post("/sign-in/", {"username": name, "password": "wrong"})
    locked = client.post("/sign-in/", {"username": resident.email, "password": resident.password})
    assert (locked.status_code, locked["Retry-After"]) == (429, "900")
    assert signs_in(manager.email, manager.password)
    assert signs_in(resident.email, resident.password, REMOTE_ADDR="192.0.2.7")
    with time_machine.travel(timezone.now() + timedelta(minutes=16)):
        assert signs_in(resident.email, resident.password)


def test_sample_sign_ins_are_fresh_each_time(account):
    first, second = (sample_sign_ins(account, now=cast.NOW)[0] for _ in range(2))
    assert [signs_in(each.email, each.password) for each in (first, second)] == [False, True]
    assert User.objects.count() == 2
