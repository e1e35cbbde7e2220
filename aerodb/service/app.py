"""The application is put together here from its routes and security checks, and served."""

import contextlib
import json
import logging
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import uvicorn
from fastapi import FastAPI, Request, Security
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.security import HTTPBearer

import aerodb
from aerodb.service import read_routes, write_routes
from aerodb.service.catalog import DatabaseCatalog
from aerodb.service.refusals import refuse
from aerodb.service.schemas import Problem
from aerodb.service.security import SecurityMiddleware, is_loopback
from aerodb.support.advice import Interface, advising
from aerodb.support.errors import AerodbError, InputError

MIN_TOKEN_LENGTH = 8
_REFUSALS = {
    400: "The body cannot be read.",
    401: "The token is missing or wrong.",
    403: "The service is read-only, or the request came from another origin.",
    404: "There is no such model.",
    409: "The database is busy, has no model, has no working solver, or already exists.",
    413: "The request is over a size limit.",
    422: "A field is wrong. The detail names it.",
}

_POLICY = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}


def make_app(folder: Path, host: str, token: str | None, read_only: bool) -> FastAPI:
    """Build the application for a folder. A `host` that other machines can reach needs a token."""
    if token is not None and not (
        len(token) >= MIN_TOKEN_LENGTH and token.isascii() and token.split() == [token]
    ):
        raise InputError(f"--token: use {MIN_TOKEN_LENGTH} or more ASCII characters, with no blanks.")
    if not token and not is_loopback(host):
        raise InputError(f"--host: other machines can reach {host}. Set AERODB_TOKEN, or give --token.")
    problems: dict[Any, Any] = {code: {"model": Problem, "description": d} for code, d in _REFUSALS.items()}
    app = FastAPI(
        title="aerodb", version=aerodb.__version__, responses=problems, docs_url=None, redoc_url=None
    )
    app.state.catalog, app.state.boxes = DatabaseCatalog(folder), {}
    # `SecurityMiddleware` checks the token. Here it is only declared, for OpenAPI.
    bearer = [Security(HTTPBearer(auto_error=False))]
    app.include_router(read_routes.routes, dependencies=bearer if token else [])
    app.include_router(write_routes.routes, dependencies=bearer)
    app.get("/docs", include_in_schema=False)(docs_page)
    app.get("/", include_in_schema=False)(lambda: RedirectResponse("/docs"))
    for kind in (AerodbError, RequestValidationError, OSError):
        app.add_exception_handler(kind, refuse)
    app.add_middleware(SecurityMiddleware, token=token, read_only=read_only, on_loopback=is_loopback(host))
    return app


def serve(folder: Path, host: str, port: int, token: str | None, read_only: bool) -> None:
    """Serve a folder of databases until interrupted."""
    app = make_app(folder, host, token, read_only)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise AerodbError(f"{host} port {port} cannot be used ({error.strerror}). Choose another.") from None
    # Connections inherit it. Without it a small answer can wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    rights = "read-only" if read_only or not token else "to read and write"
    rights += " with the token, which a browser takes as the password" if token else ""
    logging.getLogger(__name__).info(
        "Serving %s, %s, at %s/models. Try %s/docs", folder, rights, address, address
    )
    with listener, advising(Interface.HTTP), contextlib.suppress(KeyboardInterrupt):
        config = uvicorn.Config(app, lifespan="off", log_level="warning", ws="none", server_header=False)
        uvicorn.Server(config).run([listener])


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
