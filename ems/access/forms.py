from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth import forms as auth_forms
from django.contrib.auth import password_validation
from django.contrib.auth.models import User
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from billing.outbox.queueing import queue_message
from ems.access.users import LONGEST_EMAIL, set_password
from ems.runs.mail import send_soon

PASSWORD_HELP = "At least 10 characters. A few unrelated words work well."


def new_password_field(label: str, help_text: str = "") -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, help_text=help_text, strip=False, widget=widget)


class SignInForm(auth_forms.AuthenticationForm):
    username = auth_forms.UsernameField(
        label="Email", widget=forms.TextInput({"autofocus": True, "inputmode": "email"})
    )
    error_messages = auth_forms.AuthenticationForm.error_messages | {
        "invalid_login": "That email and password do not match."
    }


class NewPasswordForm(forms.Form):
    """For someone who is joining, and so has no user yet."""

    new_password1 = new_password_field("Password", PASSWORD_HELP)
    new_password2 = new_password_field("Password again")

    def clean_new_password1(self) -> str:
        password_validation.validate_password(self.cleaned_data["new_password1"])
        return self.cleaned_data["new_password1"]

    def clean_new_password2(self) -> str:
        again = self.cleaned_data["new_password2"]
        if self.cleaned_data.get("new_password1", again) != again:
            raise forms.ValidationError("The two passwords differ.")
        return again


class FirstUserForm(NewPasswordForm):
    email = forms.EmailField(max_length=LONGEST_EMAIL)
    field_order = ["email"]


class ResetRequestForm(auth_forms.PasswordResetForm):
    def send_mail(self, subject_template_name: str, email_template_name: str, *args: Any, **kwargs: Any) -> None:
        context, now = args[0], timezone.now()
        link = settings.SITE_URL + reverse("password_reset_confirm", args=[context["uid"], context["token"]])
        hours = settings.PASSWORD_RESET_TIMEOUT // 3600
        message = queue_message(
            kind="password_reset",
            to=context["email"],
            subject="Reset your password",
            text=render_to_string("mail/password_reset.txt", {"email": context["email"], "link": link, "hours": hours}),
            now=now,
            # One message a minute at most, so that the form cannot be used to flood an inbox.
            key=f"password-reset-{context['uid']}-{now:%Y%m%d%H%M}",
            confidential=True,
        )
        send_soon(message, now=now)


class ResetForm(auth_forms.SetPasswordForm):
    new_password1 = new_password_field("New password", PASSWORD_HELP)
    new_password2 = new_password_field("New password again")

    def save(self, commit: bool = True) -> User:
        set_password(self.user, self.cleaned_data["new_password1"], now=timezone.now())
        return self.user


class ChangeForm(ResetForm, auth_forms.PasswordChangeForm):
    old_password = auth_forms.PasswordChangeForm.base_fields["old_password"]
