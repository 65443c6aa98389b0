"""Who can sign in: residents, managers and the committee; and the tokens of the building's gateway."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html

from billing.documents.figures import count
from ems.access.invitations import (
    accounts_to_invite,
    invite_all_residents,
    invite_member,
    invite_resident,
    open_invitations,
)
from ems.access.models import AccountLink, Invitation, Membership, Role, Token
from ems.access.tokens import issue_token, revoke_tokens
from ems.access.users import remove_access
from ems.portal.forms import Form
from ems.portal.pages import Action, Button, Done
from ems.portal.tables import Column, ListPage, Table, badge, lines, link
from tenants.models import Account


class AccessList(ListPage):
    def with_link(self, text: object, label: str, route: str, pk: int) -> object:
        return format_html("{} {}", text, link(label, self.url(route, pk))) if self.may_change else text

    def invited(self, invitation: Invitation) -> object:
        text = format_html("{} {}", invitation.email, badge("Invited"))
        return self.with_link(text, "Withdraw", "invitation-remove", invitation.pk)


class Residents(AccessList):
    tab, title = "residents", "Residents' access"
    intro = "A resident who joins sees their own invoices and usage, and nobody else's."
    search = ("code", "name", "email")
    empty = "There is nobody to invite yet. Add units and people first."

    def buttons(self) -> Sequence[Button]:
        return [Button("Invite everyone", self.url("invite-all"), primary=True)]

    def rows(self) -> QuerySet[Account]:
        waiting = Prefetch("invitations", open_invitations(now=self.now), "waiting")
        return Account.objects.prefetch_related("links__user", waiting)

    def columns(self) -> Sequence[Column]:
        return [
            Column("Name", lambda account: account.name),
            Column("Who can sign in", self._who),
            Column("", lambda account: self.with_link("", "Invite", "invite", account.pk), "number"),
        ]

    def _who(self, account: Any) -> object:
        joined = [
            self.with_link(format_html("{} {}", own.user, badge("Joined", "good")), "Remove", "link-remove", own.pk)
            for own in account.links.all()
        ]
        return lines([*joined, *map(self.invited, account.waiting)]) or format_html(
            '<span class="soft">{}</span>', "Nobody"
        )


class InviteForm(Form):
    email = forms.EmailField(max_length=150)


class InviteResident(Action):
    tab, form_class, submit = "residents", InviteForm, "Send the invitation"
    intro = "Whoever opens the mailed link can see this account's invoices and usage."

    def form_options(self) -> dict[str, Any]:
        self.account = self.find(Account)
        self.title = f"Invite {self.account.name}"
        return {"initial": {"email": self.account.email}}

    def act(self, form: InviteForm) -> Done:
        email = form.cleaned_data["email"]
        return _invited(
            f"Invited {email} to see {self.account}.", invite_resident(self.account, email=email, now=self.now)
        )


def _invited(summary: str, secret_link: str) -> Done:
    return Done(summary, notes=[f"If the mail does not arrive, pass this link on. It works once: {secret_link}"])


class InviteEveryone(Action):
    tab, title, submit = "residents", "Invite everyone", "Send the invitations"

    def context(self) -> dict[str, Any]:
        people = count(accounts_to_invite(self.strata, now=self.now).count(), "person", "people")
        return {"intro": f"This mails {people}: all who have an email address and have not been invited or joined."}

    def act(self, form: Form) -> Done:
        return Done(f"Invited {count(len(invite_all_residents(self.strata, now=self.now)), 'person', 'people')}.")


class Team(AccessList):
    tab, title = "team", "Managers and committee"
    intro = "A manager can do everything in this building. A committee member can read, and change nothing."
    empty = "Only the administrator can see this building. Invite a manager or a committee member."

    def buttons(self) -> Sequence[Button]:
        return [Button("Invite someone", self.url("team-invite"), primary=True)]

    def rows(self) -> QuerySet[Membership]:
        return Membership.objects.select_related("user").order_by("-role", "user__username")

    def columns(self) -> Sequence[Column]:
        return [
            Column("Who", lambda member: member.user.get_username()),
            Column("Role", lambda member: member.get_role_display()),
            Column("", lambda member: self.with_link("", "Remove", "team-remove", member.pk), "number"),
        ]

    def context(self) -> dict[str, Any]:
        waiting = open_invitations(now=self.now).filter(strata=self.strata, account=None)
        columns = [Column("Who", self.invited), Column("Role", lambda invitation: invitation.get_role_display())]
        return super().context() | {"more": [("Waiting to join", Table.of(columns, waiting))]}


class MemberForm(InviteForm):
    role = forms.ChoiceField(choices=Role.choices, widget=forms.RadioSelect, initial=Role.COMMITTEE)


class InviteMember(Action):
    tab, title, form_class, submit = "team", "Invite a manager or a committee member", MemberForm, "Send the invitation"
    intro = "To change someone's role, invite them again with the new one."

    def act(self, form: MemberForm) -> Done:
        email, role = form.cleaned_data["email"], Role(form.cleaned_data["role"])
        return _invited(
            f"Invited {email} as a {role.label.lower()}.", invite_member(self.strata, email, role, now=self.now)
        )


class RemoveAccess(Action):
    model: Any = None
    tab, submit, dangerous = "residents", "Remove", True

    def form_options(self) -> dict[str, Any]:
        self.row = self.find(self.model)
        self.title, self.intro = "Remove this access?", f"{self.row}."
        self.tab = "team" if getattr(self.row, "role", "") else "residents"
        return {}

    def act(self, form: Form) -> Done:
        remove_access(self.row, by=self.user)
        left = isinstance(self.row, Membership) and self.row.user == self.user
        return Done(f"Removed access: {self.row}.", reverse("admin:index") if left else "")


REMOVABLE = {"team-remove": Membership, "link-remove": AccountLink, "invitation-remove": Invitation}


class Gateway(AccessList):
    tab, title = "gateway", "Gateway tokens"
    intro = "A token lets the building's controller post readings and fetch the plan, for this building alone."
    empty = "No tokens. Make one only if a controller on site will talk to this system."

    def buttons(self) -> Sequence[Button]:
        return [Button("Make a token", self.url("token-add"), primary=True)]

    def rows(self) -> QuerySet[Token]:
        return Token.objects.order_by("-pk")

    def columns(self) -> Sequence[Column]:
        return [
            Column("Token", str),
            Column("Made", lambda token: token.created_at, "minor"),
            Column("Last used", lambda token: token.last_used_on or "Never"),
            Column("", self._state, "number"),
        ]

    def _state(self, token: Token) -> object:
        return badge("Revoked") if token.revoked_at else self.with_link("", "Revoke", "token-revoke", token.pk)


class TokenForm(Form):
    name = forms.CharField(max_length=100, help_text="What will use it, such as the switch room's controller.")


class MakeToken(Action):
    tab, title, form_class, submit = "gateway", "Make a gateway token", TokenForm, "Make the token"
    secret = ""

    def act(self, form: TokenForm) -> Done:
        token, self.secret = issue_token(self.strata, form.cleaned_data["name"], now=self.now)
        return Done(f"Made the gateway token {token}.")

    def post(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        """The secret is shown in this reply, so that it rests in no cookie or session."""
        response = super().post(request, **route)
        if not self.secret:
            return response
        self.template = "portal/token.html"
        return self.show(secret=self.secret)


class RevokeToken(Action):
    tab, submit, dangerous = "gateway", "Revoke", True
    intro = "Whatever uses it is shut out at once."

    def form_options(self) -> dict[str, Any]:
        self.token = self.find(Token)
        self.title = f"Revoke {self.token}?"
        return {}

    def act(self, form: Form) -> Done:
        revoke_tokens(Token.objects.filter(pk=self.token.pk), now=self.now)
        return Done(f"Revoked the gateway token {self.token}.")
