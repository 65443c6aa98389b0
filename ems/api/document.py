"""The OpenAPI document and the page that shows it. Both are open, as they hold nothing of any building."""

from functools import cache
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.csrf import csrf_exempt

from ems.web.errors import KINDS, error_response

ERROR = {
    "type": "object",
    "required": ["error"],
    "properties": {
        "error": {
            "type": "object",
            "required": ["code", "message", "fields"],
            "properties": {
                "code": {"type": "string", "enum": [code for code, _ in KINDS.values()]},
                "message": {"type": "string", "description": "For a person to read."},
                "reason": {"type": "string", "description": "With `refused`: which refusal it is."},
                "values": {
                    "type": "object",
                    "description": "With `refused`: what its message names, for a program that words it itself.",
                    "additionalProperties": {"type": "string"},
                },
                "fields": {
                    "type": "object",
                    "description": "The messages for each faulty part of the request, such as `readings.3.start`.",
                    "additionalProperties": {"type": "array", "items": {"type": "string"}},
                },
            },
        }
    },
}


def add_errors(result: dict[str, Any], **context: Any) -> dict[str, Any]:
    result["components"]["schemas"]["Error"] = ERROR
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
    for operations in result["paths"].values():
        for operation in operations.values():
            operation["responses"]["4XX"] = {"description": "The request is turned away.", "content": content}
    return result


@cache
def openapi_document() -> dict[str, Any]:
    from drf_spectacular.generators import SchemaGenerator

    return SchemaGenerator(urlconf="ems.api.urls").get_schema(public=True)


@csrf_exempt
def index(request: HttpRequest) -> HttpResponse:
    links = {name: request.build_absolute_uri(f"{name}/") for name in ("schema", "docs")}
    return _wrong_method(request) or JsonResponse(links)


@csrf_exempt
def schema(request: HttpRequest) -> HttpResponse:
    return _wrong_method(request) or JsonResponse(openapi_document())


@csrf_exempt
def docs(request: HttpRequest) -> HttpResponse:
    return _wrong_method(request) or render(request, "api/docs.html")


def _wrong_method(request: HttpRequest) -> HttpResponse | None:
    if request.method in {"GET", "HEAD"}:
        return None
    response = error_response(request, 405, f'Method "{request.method}" not allowed.')
    response["Allow"] = "GET, HEAD"
    return response
