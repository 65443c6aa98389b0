"""A user's own page: their accounts, password and API tokens."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.views.decorators.http import require_POST

from ems.access.pages import form_methods
from ems.access.rules import own_accounts
from ems.access.tokens import issue_token, revoke_tokens
from ems.resident.pages.frame import show
from tenants.models.fields import validate_one_line


class TokenForm(forms.Form):
    name = forms.CharField(label="What will use it?", max_length=100, validators=[validate_one_line])


@form_methods
@login_required
def profile(request: Any) -> HttpResponse:
    form, secret = TokenForm(request.POST if request.method == "POST" else None), None
    if form.is_valid():
        form, (_, secret) = TokenForm(), issue_token(request.user, form.cleaned_data["name"], now=timezone.now())
    tokens = request.user.tokens.filter(revoked_at=None)
    return show(request, "profile", own_accounts(request.user).last(), form=form, secret=secret, tokens=tokens)


@require_POST
@login_required
def revoke(request: Any, token: int) -> HttpResponse:
    if not revoke_tokens(request.user.tokens.filter(pk=token), now=timezone.now()):
        raise Http404
    messages.success(request, "The token is revoked.")
    return redirect("tokens")
