"""The explorer and the API docs, served from installed packages with no CDN."""

from importlib.util import find_spec
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response

from service.web.responses import compressed

_STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# Plotly and Swagger UI set styles on the elements that they make; no script is ever inline.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def _in_package(package: str, path: str) -> Path:
    """Found without importing the package, which for Plotly would slow start-up."""
    spec = find_spec(package)
    assert spec
    assert spec.origin
    return Path(spec.origin).parent / path


def page_files() -> dict[str, Path]:
    """Every file that is served, by its path in the URL."""
    own = [path for path in _STATIC.rglob("*") if path.suffix in _TYPES and path.suffix != ".html"]
    return {
        "/": _STATIC / "index.html",
        "/docs": _STATIC / "docs.html",
        "/static/plotly.min.js": _in_package("plotly", "package_data/plotly.min.js"),
        "/static/swagger-ui-bundle.js": _in_package("fastapi_swagger", "resources/swagger-ui-bundle.js"),
        "/static/swagger-ui.css": _in_package("fastapi_swagger", "resources/swagger-ui.css"),
        **{f"/static/{path.relative_to(_STATIC).as_posix()}": path for path in own},
    }


def serve_file(path: Path, request: Request) -> Response:
    status = path.stat()
    tag = f'W/"{status.st_mtime_ns:x}-{status.st_size:x}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache", "Content-Security-Policy": _POLICY}
    if request.headers.get("if-none-match") == tag:
        return Response(status_code=304, headers=headers)
    return compressed(Response(path.read_bytes(), headers=headers, media_type=_TYPES[path.suffix]), request)
