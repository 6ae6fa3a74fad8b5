"""Two ways to get answers, with the same results: in this process, or from a server."""

import http.client
import io
import json
import os
import tempfile
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from api_schemas.base import Problem
from service.cache.memo import Memo
from service.cache.redis_store import RedisStore
from service.cli.running import ServerFailure
from service.files.transfer import Download, FileOperation, Upload
from service.problems import Refusal
from service.queries.batch import Stream, answer_batch
from service.queries.operations import OPERATIONS
from service.requests.documents import parse_json
from service.settings import Settings

# Limits shield a shared server. Here only those that the user has set apply to the size of a file.
_LIFTED = ("max_body_bytes", "max_json_values", "max_batch_items", "max_csv_rows", "max_samples", "max_work")


class Local:
    def __init__(self, settings: Settings) -> None:
        lifted = {name: 2**53 for name in _LIFTED if name not in settings.model_fields_set}
        self.limits = settings.model_copy(update=lifted)
        store = RedisStore(settings.redis_url, settings.cache_ttl_s) if settings.redis_url else None
        self._memo = Memo(settings.cache_entries, store)

    def query(self, op: str, body: bytes) -> bytes:
        if op == "batch":
            return answer_batch(body, self.limits, self._memo)
        document = parse_json(body, self.limits)
        return OPERATIONS[op].answer(document, self.limits, self._memo).model_dump_json().encode()

    def file(self, operation: FileOperation, upload: Upload) -> Download:
        return operation.answer(upload, self.limits, self._memo)

    def results(self, lines: Iterable[bytes | Refusal]) -> Iterator[bytes]:
        stream = Stream(lines, self.limits, self._memo)
        while results := stream.next_results():
            yield from results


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
        with self._post(op, body, "application/json") as response:
            return response.read()

    def file(self, operation: FileOperation, upload: Upload) -> Download:
        route = f"{operation.name}?{urllib.parse.urlencode(upload.parameters)}"
        with self._post(route, upload.file.read(), "application/octet-stream") as response:
            headers = {name: response.headers[name] for name in operation.headers if name in response.headers}
            return Download(io.BytesIO(response.read()), response.headers.get_content_type(), headers)

    def results(self, lines: Iterable[bytes | Refusal]) -> Iterator[bytes]:
        with tempfile.TemporaryFile() as body:
            awaited = 0
            for line in lines:
                if isinstance(line, Refusal):
                    raise line
                body.write(line.rstrip(b"\n") + b"\n")
                awaited += 1
            body.seek(0)
            with self._post("batch/stream", body, "application/x-ndjson") as response:
                for result in response:
                    awaited -= result.endswith(b"\n")
                    yield result.rstrip(b"\n")
        if awaited:
            raise ServerFailure(f"the server stopped with {awaited} results to go")

    @contextmanager
    def _post(self, route: str, body: bytes | IO[bytes], media_type: str) -> Iterator[http.client.HTTPResponse]:
        headers = {"Content-Type": media_type}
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


Backend = Local | Remote


def backend_for(url: str | None, settings: Settings) -> Backend:
    return Remote(url, settings) if url else Local(settings)
