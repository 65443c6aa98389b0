from django.urls import include, path

urlpatterns = [
    path("admin/", include("ems.portal.urls")),
    path("", include("ems.access.urls")),
    path("", include("ems.resident.urls")),
    path("", include("ems.api.urls")),
]

handler400 = "ems.web.errors.bad_request"
handler403 = "ems.web.errors.forbidden"
handler404 = "ems.web.errors.not_found"
handler500 = "ems.web.errors.server_error"
