"""Two ways to get answers, with the same results: in this process, or from a server.

What only some runs need is imported where it is used, since start-up is most of a query's time.
"""

from collections.abc import Iterable, Iterator
from typing import Protocol

from service.cache.memo import Memo
from service.cache.redis_store import store_for
from service.files.transfer import Download, FileOperation, Upload
from service.problems import Refusal
from service.queries.operations import OPERATIONS
from service.requests.documents import parse_json
from service.settings import Settings

# Limits shield a shared server. Here only those that the user has set apply to the size of a file.
_LIFTED = (
    "max_body_bytes",
    "max_json_values",
    "max_batch_items",
    "max_csv_rows",
    "max_samples",
    "max_margins",
    "max_map_bytes",
    "max_map_pixels",
    "max_work",
)


class Backend(Protocol):
    limits: Settings

    def query(self, op: str, body: bytes) -> bytes: ...

    def file(self, operation: FileOperation, upload: Upload) -> Download: ...

    def results(self, lines: Iterable[bytes | Refusal]) -> Iterator[bytes]: ...


class Local:
    def __init__(self, settings: Settings) -> None:
        lifted = {name: 2**53 for name in _LIFTED if name not in settings.model_fields_set}
        self.limits = settings.model_copy(update=lifted)
        self.memo = Memo(settings.cache_entries, store_for(settings))

    def query(self, op: str, body: bytes) -> bytes:
        if op == "batch":
            from service.queries.batch import answer_batch

            return answer_batch(body, self.limits, self.memo)
        document = parse_json(body, self.limits)
        return OPERATIONS[op].answer(document, self.limits, self.memo).model_dump_json().encode()

    def file(self, operation: FileOperation, upload: Upload) -> Download:
        return operation.answer(upload, self.limits, self.memo)

    def results(self, lines: Iterable[bytes | Refusal]) -> Iterator[bytes]:
        from service.queries.batch import Stream

        stream = Stream(lines, self.limits, self.memo)
        while results := stream.next_results():
            yield from results


def backend_for(url: str | None, settings: Settings) -> Backend:
    if not url:
        return Local(settings)
    from service.cli.remote import Remote

    return Remote(url, settings)
