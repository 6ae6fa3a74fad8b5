"""Two ways to get answers, with the same results: in this process, or from a server.

What only some runs need is imported where it is used, since start-up is most of a query's time.
"""

from collections.abc import Iterable, Iterator
from typing import Protocol

from service.files.transfer import Download, FileOperation, Upload, check_attachments
from service.problems import Refusal
from service.queries.operations import OPERATIONS
from service.requests.documents import parse_json
from service.requests.local import local_limits, local_memo
from service.settings import Settings


class Backend(Protocol):
    limits: Settings

    def query(self, op: str, body: bytes) -> bytes: ...

    def file(self, operation: FileOperation, upload: Upload) -> Download: ...

    def results(self, lines: Iterable[bytes | Refusal]) -> Iterator[bytes]: ...


class Local:
    def __init__(self, settings: Settings) -> None:
        self.limits, self.memo = local_limits(settings), local_memo(settings)

    def query(self, op: str, body: bytes) -> bytes:
        if op == "batch":
            from service.queries.batch import answer_batch

            return answer_batch(body, self.limits, self.memo)
        document = parse_json(body, self.limits)
        return OPERATIONS[op].answer(document, self.limits, self.memo).model_dump_json().encode()

    def file(self, operation: FileOperation, upload: Upload) -> Download:
        check_attachments(upload.all_attachments(), operation.parts)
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
