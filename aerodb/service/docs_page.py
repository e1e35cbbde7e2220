"""The page at /docs describes the routes. It has no script, so no other site's code runs beside the token."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from fastapi import Request
from fastapi.responses import HTMLResponse

_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}


def docs_page(request: Request) -> HTMLResponse:
    """Lay out the application's OpenAPI description for a person to read."""
    pages = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    pages.filters |= {"kind": _kind, "json": json.dumps}
    return HTMLResponse(pages.get_template("docs.html").render(request.app.openapi()), headers=_POLICY)


def _kind(schema: Mapping[str, Any]) -> str:
    """Say in a few words which values a JSON schema allows."""
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(_kind(option) for option in options if option.get("type") != "null")
    if "enum" in schema:
        return ", ".join(schema["enum"])
    if "items" in schema:
        return f"list of {_kind(schema['items'])}"
    if isinstance(schema.get("additionalProperties"), dict):
        return f"{_kind(schema['additionalProperties'])}, by name"
    return schema.get("type", "")
