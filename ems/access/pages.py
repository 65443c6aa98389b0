"""The pages by which people get in: the first administrator, invitations, signing in and passwords."""

from django.contrib.auth import login
from django.contrib.auth import views as auth_views
from django.contrib.auth.models import User
from django.contrib.messages.views import SuccessMessageMixin
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.http import require_http_methods

from ems.access import forms
from ems.access.first_user import setup_key
from ems.access.invitations import accept_invitation, find_invitation
from ems.access.users import ensure_user, find_user, make_administrator, set_password
from ems.web.errors import error_response
from tenants.errors import Refusal

FORM_PAGE = "resident/form.html"
form_methods = require_http_methods(["GET", "HEAD", "POST"])


class SignIn(auth_views.LoginView):
    template_name = "resident/sign_in.html"
    form_class = forms.SignInForm
    extra_context = {"title": "Sign in", "button": "Sign in", "is_empty": lambda: not User.objects.exists()}


class RequestReset(SuccessMessageMixin, auth_views.PasswordResetView):
    template_name = FORM_PAGE
    form_class = forms.ResetRequestForm
    success_url = reverse_lazy("sign_in")
    success_message = "If that address has joined, a link is on its way to it."
    title = "Reset your password"
    extra_context = {"lead": "We will mail you a link with which to choose a new one.", "button": "Send the link"}


class ConfirmReset(SuccessMessageMixin, auth_views.PasswordResetConfirmView):
    template_name = FORM_PAGE
    form_class = forms.ResetForm
    success_url = reverse_lazy("sign_in")
    success_message = "Your password is changed. Sign in with it."
    title = "Choose a new password"
    extra_context = {"button": "Save the password"}

    def get_template_names(self) -> list[str]:
        return [FORM_PAGE if self.validlink else "resident/reset_expired.html"]


class ChangePassword(SuccessMessageMixin, auth_views.PasswordChangeView):
    template_name = FORM_PAGE
    form_class = forms.ChangeForm
    success_url = "/"
    success_message = "Your password is changed."
    title = "Change your password"
    extra_context = {"lead": "This also revokes any API tokens that you have.", "button": "Save the password"}


@form_methods
def first_user(request: HttpRequest, key: str) -> HttpResponse:
    expected = setup_key()
    if not (expected and constant_time_compare(key, expected)):
        raise Http404
    form = forms.FirstUserForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with transaction.atomic():
            user = ensure_user(form.cleaned_data["email"])
            make_administrator(user)
            set_password(user, form.cleaned_data["new_password1"], now=timezone.now())
        return _signed_in(request, user, "/admin/")
    lead = "Make the first administrator, who sees every building and can invite everyone else."
    return render(request, FORM_PAGE, {"title": "Welcome", "lead": lead, "form": form, "button": "Create and sign in"})


@form_methods
def join(request: HttpRequest, secret: str) -> HttpResponse:
    now = timezone.now()
    if not (invitation := find_invitation(secret, now=now)):
        return error_response(request, 410, "It has been used or has expired. Sign in, or ask for a new invitation.")
    user = find_user(invitation.email)
    must_sign_in = user is not None and user != request.user
    form = forms.NewPasswordForm(request.POST if request.method == "POST" else None) if user is None else None
    if request.method == "POST" and not must_sign_in and (form is None or form.is_valid()):
        password = form.cleaned_data["new_password1"] if form else None
        try:
            user = accept_invitation(invitation, password=password, now=now)
        except Refusal as refusal:
            return error_response(request, 410, str(refusal))
        return _signed_in(request, user, f"/accounts/{invitation.account_id}/" if invitation.account else "/admin/")
    context = {"invitation": invitation, "form": form, "must_sign_in": must_sign_in, "button": "Join"}
    return render(request, "resident/invitation.html", context | {"title": f"Join {invitation.strata.name}"})


def _signed_in(request: HttpRequest, user: User, destination: str) -> HttpResponse:
    login(request, user, "ems.access.backends.EmailBackend")
    return redirect(destination)
