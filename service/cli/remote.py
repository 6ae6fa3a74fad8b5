"""Answers from a server, for `--url`."""

import http.client
import io
import json
import os
import re
import shutil
import tempfile
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from api_schemas.base import Problem
from service.cli.running import ServerFailure
from service.files.transfer import Attachment, Download, FileOperation, Parameters, Upload
from service.problems import Refusal
from service.settings import Settings

_BLOCK_BYTES = 2**18
_IN_MEMORY_BYTES = 2**26  # the default max_body_bytes, so that only a map needs a temporary directory


class _Payload:
    """Bytes and whole files, one after another, sent a block at a time."""

    def __init__(self, *pieces: bytes | IO[bytes]) -> None:
        self._files = [io.BytesIO(piece) if isinstance(piece, bytes) else piece for piece in pieces]
        self.size = sum(file.seek(0, os.SEEK_END) for file in self._files)

    def __iter__(self) -> Iterator[bytes]:
        for file in self._files:
            file.seek(0)
            while block := file.read(_BLOCK_BYTES):
                yield block


def _form_of(attachments: Sequence[Attachment], parameters: Parameters) -> tuple[_Payload, str]:
    """A multipart form, and its media type."""
    boundary = os.urandom(16).hex()
    start = f"--{boundary}\r\nContent-Disposition: form-data; name="
    options = "".join(f'{start}"{name}"\r\n\r\n{value}\r\n' for name, value in parameters)
    pieces: list[bytes | IO[bytes]] = [options.encode(errors="replace")]
    for part, file, file_name in attachments:
        plain_name = re.sub(r'["\\\x00-\x1f\x7f]', "_", os.path.basename(file_name)) or part
        pieces += [f'{start}"{part}"; filename="{plain_name}"\r\n\r\n'.encode(errors="replace"), file, b"\r\n"]
    return _Payload(*pieces, f"--{boundary}--\r\n".encode()), f"multipart/form-data; boundary={boundary}"


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would turn the POST into a GET, and hand the key to another host."""

    def redirect_request(self, *arguments: Any) -> None:
        return None


class Remote:
    def __init__(self, url: str, settings: Settings) -> None:
        if not url.startswith(("http://", "https://")):
            raise Refusal("invalid_value", "", "--url must start with http:// or https://.")
        self._url, self.limits = url.rstrip("/"), settings

    def query(self, op: str, body: bytes) -> bytes:
        with self._post(op, _Payload(body), "application/json") as response:
            return response.read()

    def file(self, operation: FileOperation, upload: Upload) -> Download:
        route, parameters = operation.name, upload.parameters
        if operation.body_types:  # these may be named as a user's column, which a part's header cannot always hold
            route, parameters = f"{route}?{urllib.parse.urlencode(parameters, errors='replace')}", []
        body, media_type = _form_of(upload.all_attachments(), parameters)
        with self._post(route, body, media_type) as response:
            answer = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115, since the receiver closes it
            shutil.copyfileobj(response, answer)
            if response.length:  # reading in parts does not notice
                raise ServerFailure(f"the server stopped with {response.length} bytes to go")
            answer.seek(0)
            headers = {name: response.headers[name] for name in operation.headers if name in response.headers}
            return Download(answer, response.headers.get_content_type(), headers)

    def results(self, lines: Iterable[bytes | Refusal]) -> Iterator[bytes]:
        with tempfile.TemporaryFile() as body:
            awaited = 0
            for line in lines:
                if isinstance(line, Refusal):
                    raise line
                body.write(line.rstrip(b"\n") + b"\n")
                awaited += 1
            with self._post("batch/stream", _Payload(body), "application/x-ndjson") as response:
                for result in response:
                    awaited -= result.endswith(b"\n")
                    yield result.rstrip(b"\n")
        if awaited:
            raise ServerFailure(f"the server stopped with {awaited} results to go")

    @contextmanager
    def _post(self, route: str, body: _Payload, media_type: str) -> Iterator[http.client.HTTPResponse]:
        headers = {"Content-Type": media_type, "Content-Length": str(body.size)}
        if key := os.environ.get("FADESTAT_API_KEY", "").strip():
            headers["Authorization"] = f"Bearer {key}"
        try:
            request = urllib.request.Request(f"{self._url}/v1/{route}", body, headers)
            with urllib.request.build_opener(_NoRedirects).open(request, timeout=3600) as response:
                yield response
        except urllib.error.HTTPError as error:
            raise _failure_of(error) from None
        except (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError, UnicodeError) as error:
            raise ServerFailure(f"no answer from {self._url}: {getattr(error, 'reason', error)}") from None


def _failure_of(error: urllib.error.HTTPError) -> Exception:
    try:
        problem = Problem.model_validate(json.load(error))
    except ValueError:
        return ServerFailure(f"the server answered {error.code} {error.reason}")
    if error.code == 401:
        return Refusal("unauthorized", "", "The server wants a valid API key: put it in FADESTAT_API_KEY.")
    return ServerFailure(problem.detail) if error.code >= 500 else Refusal.of(problem.errors, error.code)
