import pytest
from django.contrib.auth.models import User
from django.core import mail

from ems.access import rules
from ems.access.models import Token
from ems.access.tokens import recognise_token
from tenants.errors import Refusal
from tests import cast


@pytest.fixture(autouse=True)
def strata(db):
    return cast.load()


def test_a_new_user_gets_a_password_and_a_further_role_keeps_it(ems, strata):
    password = ems("users", "add", "A@example.com", "--manager", "sample").split()[-1]
    assert "Password" not in ems("users", "add", "a@example.com", "--resident", "sample", "t2")
    user = User.objects.get()
    assert user.check_password(password)
    assert list(rules.managed_buildings(user)) == [strata]
    assert "a@example.com  manager of sample, resident t2 of sample" in ems("users")
    fresh = ems("users", "password", "a@example.com").split()[-1]
    assert User.objects.get().check_password(fresh)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["users", "add", "a@example.com"], "Give a role"),
        (["users", "add", "nonsense", "--administrator"], "not an email address"),
        (["users", "add", "a@example.com", "--resident", "sample", "ownr"], "Did you mean 'owner'"),
        (["users", "password", "a@example.com"], "There is no user"),
        (["tokens", "add", "--gateway", "sample", "--name", "two\nlines"], "one line"),
        (["tokens", "revoke", "9" * 30], "No working token"),
        (["invite", "sample", "--manager", ""], "not an email address"),
        (["invite", "sample", "--all", "--email", "a@example.com"], "goes with --account"),
    ],
)
def test_a_mistake_is_named_and_stores_nothing(ems, arguments, message):
    with pytest.raises(Refusal, match=message):
        ems(*arguments)
    assert not (User.objects.exists() or Token.objects.exists() or mail.outbox)


def test_a_removed_user_keeps_nothing_and_comes_back_with_nothing(ems):
    ems("users", "add", "a@example.com", "--administrator")
    secret = ems("tokens", "add", "--user", "a@example.com", "--json")["token"]
    ems("users", "remove", "a@example.com")
    assert recognise_token(secret, now=cast.NOW) is None
    assert not rules.may_use_portal(User.objects.get())
    assert ems("users", "add", "a@example.com", "--committee", "sample").startswith(
        "a@example.com: committee member of sample\n"
    )


def test_a_token_is_shown_once_stored_hashed_and_revoked(ems, strata):
    made = ems("tokens", "add", "--gateway", "sample", "--name", "Plant room", "--json")
    assert recognise_token(made["token"], now=cast.NOW).strata == strata
    assert made["token"] not in str(list(Token.objects.values())) + ems("tokens")
    assert "2025-06-01" in ems("tokens", "list")
    ems("tokens", "revoke", made["id"])
    assert recognise_token(made["token"], now=cast.NOW) is None


def test_invite_mails_each_account_once(ems):
    assert ems("invite", "sample", "--all").count("/invitation/") == len(mail.outbox) == 4
    assert "Nobody to invite" in ems("invite", "sample", "--all")
    ems("invite", "sample", "--account", "t1", "--email", "partner@example.com")
    ems("invite", "sample", "--committee", "chair@example.com")
    assert [message.to[0] for message in mail.outbox[4:]] == ["partner@example.com", "chair@example.com"]
