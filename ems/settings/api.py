"""Django REST framework and the OpenAPI document."""

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "ems.api.authentication.BearerToken",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["ems.api.authentication.IsKnown"],
    "DEFAULT_PARSER_CLASSES": ["ems.api.formats.JsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["ems.api.formats.JsonRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "ems.api.formats.OneFormat",
    "DEFAULT_PAGINATION_CLASS": "ems.api.paging.Pages",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "ems.api.errors.reply_to",
    "NON_FIELD_ERRORS_KEY": "",
}

SPECTACULAR_SETTINGS = {
    "TITLE": "Strata EMS",
    "VERSION": "1",
    "DESCRIPTION": (
        "For residents, managers and a building's gateway. Send `Authorization: Bearer TOKEN`.\n\n"
        "Money is a string of dollars, and a credit is negative. Prices are cents, GST included. Days are the "
        "building's own, and both ends of a run of days are included. What is not yours is *not found*."
    ),
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SORT_OPERATIONS": False,
    "GET_LIB_DOC_EXCLUDES": "ems.api.base.shared_classes",
    "POSTPROCESSING_HOOKS": ["ems.api.document.add_errors"],
}
