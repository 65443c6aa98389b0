from django.contrib.auth.views import LogoutView
from django.urls import path

from ems.access import pages

urlpatterns = [
    path("sign-in/", pages.SignIn.as_view(), name="sign_in"),
    path("sign-out/", LogoutView.as_view(), name="sign_out"),
    path("password/change/", pages.ChangePassword.as_view(), name="password_change"),
    path("password/reset/", pages.RequestReset.as_view(), name="password_reset"),
    path("password/reset/<uidb64>/<token>/", pages.ConfirmReset.as_view(), name="password_reset_confirm"),
    path("invitation/<slug:secret>/", pages.join, name="invitation"),
    path("setup/<slug:key>/", pages.first_user, name="first_user"),
]
