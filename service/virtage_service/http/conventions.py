"""What HTTP expects of every route: HEAD beside GET, a whole `Allow`, names and the prefix."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Annotated
from urllib.parse import quote, unquote

from fastapi import Request
from pydantic import AfterValidator
from starlette.datastructures import MutableHeaders
from starlette.routing import BaseRoute, Match, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from virtage.errors import pointer
from virtage.refusals import refusal

Named = Annotated[str, AfterValidator(unquote)]
"""A user's name in a path. It is routed still encoded, so that it may hold a slash."""
_IGNORED = "Virtage-Ignored"


def _unknown(request: Request) -> list[str]:
    """Return the query's parameters that the route does not take."""
    known = set()
    for each in request.scope["route"].dependant.query_params:
        known |= set(getattr(each.field_info.annotation, "model_fields", [each.alias]))
    return [name for name in request.query_params if name not in known]


async def refuse_unknown(request: Request) -> None:
    for name in _unknown(request):
        raise refusal(pointer(name), "this parameter is unknown; check its spelling")


async def note_ignored(request: Request) -> None:
    """For the routes that have always let them pass: a header names them."""
    if request.scope["query_string"]:
        request.scope[_IGNORED].extend(quote(each[:50]) for each in _unknown(request)[:20])


class Conventions:
    """Wraps the application. Whatever `routes` do not serve is a page or a file, and read-only."""

    def __init__(self, app: ASGIApp, root_path: str, routes: Sequence[BaseRoute]) -> None:
        self.app = app
        self.root_path = root_path.rstrip("/")
        self.routes = routes

    def _allowed(self, scope: Scope) -> str:
        """The router names only the methods of the first route that it finds for a path."""
        methods = {
            method
            for route in self.routes
            if isinstance(route, Route) and route.matches(scope)[0] != Match.NONE
            for method in route.methods or ()
        } or {"GET"}
        return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        # A copy, since the server leaves out the body by the method in its own.
        asked = {**scope, "root_path": self.root_path, _IGNORED: []}
        head, api, tail = scope["raw_path"].decode("latin-1").partition("/v1/")
        if api:
            parts = (quote(unquote(each), "") for each in tail.split("/"))
            asked["path"] = unquote(head) + api + "/".join(parts)
        if scope["method"] == "HEAD":
            asked["method"] = "GET"
        # A proxy may strip the prefix or pass it on, and mounted folders need it to be there.
        if not f"{scope['path']}/".startswith(f"{self.root_path}/"):
            asked["path"] = self.root_path + asked["path"]

        async def labelled(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["X-Content-Type-Options"] = "nosniff"
                if asked[_IGNORED]:
                    headers[_IGNORED] = ", ".join(asked[_IGNORED])
                if message["status"] == HTTPStatus.METHOD_NOT_ALLOWED:
                    headers["Allow"] = self._allowed(asked)
            await send(message)

        await self.app(dict(asked), receive, labelled)
