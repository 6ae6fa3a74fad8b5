"""Puts the service together.

Routes read their own bodies, as a batch item's must be read too, and no path has a parameter. So a table of paths does
all that a framework would, whose layers would add a third to a warm query.
"""

from collections.abc import Callable
from functools import cache, partial

from starlette.concurrency import run_in_threadpool
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

from service.problems import Refusal, nearest
from service.web.handlers import Handlers
from service.web.middleware import Guarded, Lingering, Observed, Responder
from service.web.openapi import openapi_text
from service.web.pages import page_files, serve_file
from service.web.responses import JSON, compressed, problem_response
from service.web.routes import ENDPOINTS

_Routes = dict[str, tuple[str, Responder]]  # by path, the method and what serves it
_ALLOWED = {"GET": ("GET", "HEAD"), "POST": ("POST",)}


def create_app(handlers: Handlers) -> ASGIApp:
    settings, routes = handlers.limits, _routes(handlers)
    app: ASGIApp = Lingering(Guarded(partial(_respond, routes), settings.api_keys))
    if settings.cors_origins:
        app = CORSMiddleware(
            app,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["Authorization", "Content-Encoding", "Content-Type", "X-Request-ID"],
            expose_headers=["X-Request-ID", "Retry-After", *(name for each in ENDPOINTS for name in each.headers)],
        )
    return Observed(app, handlers.metrics, routes)


def _routes(handlers: Handlers) -> _Routes:
    document = cache(partial(openapi_text, keys_required=bool(handlers.limits.api_keys)))
    routes: _Routes = {each.path: (each.method, partial(each.serve, handlers)) for each in ENDPOINTS}
    routes["/openapi.json"] = _page(lambda request: compressed(Response(document(), media_type=JSON), request))
    return routes | {path: _page(partial(serve_file, file)) for path, file in page_files().items()}


def _page(serve: Callable[[Request], Response]) -> tuple[str, Responder]:
    return "GET", lambda request: run_in_threadpool(serve, request)


async def _respond(routes: _Routes, request: Request) -> Response:
    path = request.scope["path"]
    if path not in routes:
        meant = nearest(path, [endpoint.path for endpoint in ENDPOINTS])
        advice = f"Did you mean {meant}?" if meant else "The routes are listed at /docs."
        raise Refusal("not_found", "", f"No such route. {advice}", 404)
    method, serve = routes[path]
    if request.method not in _ALLOWED[method]:
        allowed = ", ".join(_ALLOWED[method])
        return problem_response(
            Refusal("method_not_allowed", "", f"This route takes {allowed}.", 405), {"Allow": allowed}
        )
    return await serve(request)
