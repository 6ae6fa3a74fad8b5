"""Puts the service together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial
from pathlib import Path

from fastapi import FastAPI
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

from service.cache.memo import Memo
from service.cache.redis_store import store_for
from service.problems import Refusal, nearest
from service.settings import Settings
from service.web.handlers import Handlers
from service.web.metrics import Metrics
from service.web.middleware import Guarded, Lingering, Observed, Shortcut
from service.web.openapi import openapi_text
from service.web.pages import page_files, serve_file
from service.web.responses import JSON, compressed, problem_response
from service.web.routes import ENDPOINTS
from service.web.upload_timeouts import UploadTimeouts


def create_app(settings: Settings, metrics: Metrics, timeouts: UploadTimeouts) -> ASGIApp:
    memo = Memo(settings.cache_entries, store_for(settings), metrics.count_tables)
    handlers, files = Handlers(settings, memo, metrics, timeouts), page_files()
    posts = {each.path: partial(each.serve, handlers) for each in ENDPOINTS if each.method == "POST"}
    app: ASGIApp = Lingering(Guarded(Shortcut(_framework(handlers, files), posts), settings.api_keys))
    if settings.cors_origins:
        app = CORSMiddleware(
            app,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["Authorization", "Content-Encoding", "Content-Type", "X-Request-ID"],
            expose_headers=["X-Request-ID", "Retry-After", *(name for each in ENDPOINTS for name in each.headers)],
        )
    return Observed(app, metrics, routes={"/openapi.json", *files, *(each.path for each in ENDPOINTS)})


def _framework(handlers: Handlers, files: dict[str, Path]) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        yield
        handlers.close()

    # Routes read their own bodies, as a batch item's must be read too, so the document is ours to write as well.
    app = FastAPI(openapi_url=None, lifespan=lifespan, redirect_slashes=False)
    document = cache(partial(openapi_text, keys_required=bool(handlers.limits.api_keys)))
    for endpoint in ENDPOINTS:
        app.add_route(endpoint.path, partial(endpoint.serve, handlers), [endpoint.method])
    app.add_route("/openapi.json", lambda request: compressed(Response(document(), media_type=JSON), request))
    for url_path, file in files.items():
        app.add_route(url_path, partial(serve_file, file))
    app.add_exception_handler(HTTPException, _routing_problem)
    app.add_middleware(Guarded, api_keys=())  # or the framework would answer a failure first, in plain text
    return app


async def _routing_problem(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if error.status_code == 405 and error.headers:
        detail = f"This route takes {error.headers['Allow']}."
        return problem_response(Refusal("method_not_allowed", "", detail, 405), error.headers)
    meant = nearest(request.scope["path"], [endpoint.path for endpoint in ENDPOINTS])
    advice = f"Did you mean {meant}?" if meant else "The routes are listed at /docs."
    return problem_response(Refusal("not_found", "", f"No such route. {advice}", 404))
