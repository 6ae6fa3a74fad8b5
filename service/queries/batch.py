"""Many queries at once: as one document, or as a stream of any length."""

import io
import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import IO, Any, NamedTuple

from api_schemas.base import Answer
from api_schemas.batch import UNKNOWN_OP, ItemEnvelope
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.numerics import work
from service.problems import DeadlinePassed, Refusal, nearest, over_limit
from service.queries import link_batch
from service.queries.fixed_link import batch as hop_batch
from service.queries.operations import OPERATIONS
from service.requests.documents import check_keys, check_structure, parse_json, step
from service.requests.estimates import WorkEstimate
from service.requests.plans import Plan, carry_out
from service.requests.validation import validate

# Items are answered in groups: large enough to vectorise, small enough for memory and for a deadline.
_GROUP_ITEMS, _GROUP_VALUES = 1000, 500_000
_GROUP_WORK = 3e6
_GROUP_BYTES = 2_000_000
# Plans that are answered while young cost the garbage collector nothing. A refused batch wastes this much.
_EARLY_SHARE = 0.05
_TOGETHER: dict[str, Callable[[Sequence[Any], Limits], dict[int, Plan]]] = {
    "link-budget": link_batch.plans_together,
    "fixed-link": hop_batch.plans_together,
}


class Item(NamedTuple):
    op: str
    id: str | int | None
    plan: Plan | Refusal


class _Checked(NamedTuple):
    """An item that is not yet planned."""

    op: str
    id: str | int | None
    request: Any  # its operation's request, or a Refusal


def _checked(document: Any, limits: Limits) -> _Checked:
    op = document.get("op") if isinstance(document, dict) else None
    op, label = op if isinstance(op, str) and op in OPERATIONS else UNKNOWN_OP, None
    try:
        if op != UNKNOWN_OP and _is_well_formed(document):
            label = document.get("id")
        else:
            if isinstance(document, dict):
                check_keys(document, "")
                check_structure(document.get("id"), limits, "/id")
                label = _label_of(document)
            item = validate(ItemEnvelope, document)
            if op == UNKNOWN_OP:
                meant = nearest(item.op, OPERATIONS)
                detail = f"op must be one of {', '.join(OPERATIONS)}." + (f" Did you mean {meant}?" if meant else "")
                raise Refusal("invalid_choice", "/op", detail)
        check_structure(document["request"], limits)
        return _Checked(op, label, validate(OPERATIONS[op].request_type, document["request"]))
    except Refusal as refusal:
        return _Checked(op, label, refusal.with_traceback(None))


def _planned(checked: list[_Checked], limits: Limits) -> Iterator[Item]:
    together: dict[int, Plan] = {}
    for op, plans_together in _TOGETHER.items():
        links = [each for each in checked if each.op == op and not isinstance(each.request, Refusal)]
        with suppress(DeadlinePassed):  # each item then says so itself
            plans = plans_together([each.request for each in links], limits)
            together |= {id(links[place]): plan for place, plan in plans.items()}
    for each in checked:
        plan: Plan | Refusal | None = each.request if isinstance(each.request, Refusal) else together.get(id(each))
        try:
            if plan is None:
                work.checkpoint()
                plan = OPERATIONS[each.op].plan_for(each.request, limits)
        except Refusal as refusal:
            plan = refusal.with_traceback(None)
        except DeadlinePassed as stop:  # the next checkpoint stops the rest; a stream must not lose this item
            plan = stop.refusal
        yield Item(each.op, each.id, plan)


def _is_well_formed(item: dict[str, Any]) -> bool:
    """True for the usual item, which then needs no validation of its own."""
    label = item.get("id")
    return (
        type(item) is dict
        and type(item.get("request")) is dict
        and len(item) == 2 + ("id" in item)
        and (
            label is None
            or (type(label) is int and abs(label) < 2**63)
            or (type(label) is str and label.isascii() and len(label) <= 1000)
        )
    )


def _label_of(document: dict[str, Any]) -> str | int | None:
    label = document.get("id")
    return label if type(label) is int or (isinstance(label, str) and len(label) <= 1000) else None


def outcomes_of(plans: list[Plan | Refusal], memo: Memo) -> Iterator[Answer | Refusal]:
    work.expect(sum(plan.own_work for plan in plans if isinstance(plan, Plan)))
    answers = carry_out([plan for plan in plans if isinstance(plan, Plan)], memo)
    for plan in plans:
        work.checkpoint()
        yield next(answers) if isinstance(plan, Plan) else plan


def result_json(item: Item, outcome: Answer | Refusal) -> bytes:
    label = item.id if type(item.id) is int else json.dumps(item.id)
    head = f'{{"op":"{item.op}","id":{label},"status":'
    if isinstance(outcome, Refusal):
        return f'{head}{outcome.status},"error":{outcome.problem().model_dump_json()}}}'.encode()
    return b'%b200,"result":%b}' % (head.encode(), outcome.__pydantic_serializer__.to_json(outcome))


def results_json(items: list[Item], memo: Memo) -> Iterator[bytes]:
    outcomes = outcomes_of([item.plan for item in items], memo)
    return map(result_json, items, outcomes)


def items_of(document: Any) -> list[Any]:
    shape = 'A batch is {"items": [{"op": ..., "request": ...}, ...]}.'
    if not isinstance(document, dict):
        raise Refusal("wrong_type", "", f"Must be an object. {shape}")
    check_keys(document, "")
    if unknown := document.keys() - {"items"}:
        raise Refusal("unknown_field", step("", min(unknown)), f"Unknown field. Did you mean items? {shape}")
    items = document.get("items")
    if not (isinstance(items, list) and items):
        code = "wrong_length" if items == [] else "wrong_type" if "items" in document else "missing_field"
        raise Refusal(code, "/items", f"Must be a list of at least one item. {shape}")
    return items


def answer_batch(body: bytes, limits: Limits, memo: Memo) -> bytes:
    documents = items_of(parse_json(body, limits))
    if len(documents) > limits.max_batch_items:
        found = f"The batch has {len(documents)} items (batch/stream takes any number)"
        raise over_limit("max_batch_items", limits.max_batch_items, found, "/items")
    # What is done with is dropped as we go: freeing it all at the end would hold up every other thread.
    items: deque[Item] = deque()
    estimate, output = WorkEstimate(), io.BytesIO()

    def answer_a_group() -> None:
        group, values = list[Item](), 0
        while items and len(group) < _GROUP_ITEMS and values < _GROUP_VALUES:
            group.append(item := items.popleft())
            values += sum(len(each.points) for each in item.plan.demands) if isinstance(item.plan, Plan) else 0
        for result in results_json(group, memo):
            output.write(b"," if output.tell() else b'{"warnings":[],"results":[')
            output.write(result)

    for start in range(0, len(documents), _GROUP_ITEMS):
        checked = []
        for index in range(start, min(start + _GROUP_ITEMS, len(documents))):
            work.checkpoint()
            checked.append(_checked(documents[index], limits))
            documents[index] = None
        for item in _planned(checked, limits):
            items.append(item)
            if isinstance(item.plan, Plan):
                estimate.add(item.plan).check(limits.max_work)
        if len(items) == _GROUP_ITEMS and estimate.total < _EARLY_SHARE * limits.max_work:
            answer_a_group()
    while items:
        answer_a_group()
    output.write(b"]}")
    return output.getvalue()


def lines_of(stream: IO[bytes], limits: Limits) -> Iterator[bytes | Refusal]:
    """The lines of NDJSON that are not blank, as UTF-8. One that is too long is skipped without being held."""
    encoding = json.detect_encoding(stream.read(4))
    stream.seek(0)
    # Undecodable bytes are carried through, to fail their own line alone.
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    text = io.TextIOWrapper(stream, encoding, errors)
    limit = limits.max_body_bytes
    while line := text.readline(limit + 1):
        data = line.encode("utf-8", "surrogateescape")
        if len(data) - data.endswith(b"\n") > limit:
            while line and not line.endswith("\n"):
                line = text.readline(2**20)
            yield over_limit("max_body_bytes", limit, "The line is too long", status=413)
        elif line.strip():
            yield data
    text.detach()


class Stream:
    """Answers lines a group at a time, so that memory does not grow with their number."""

    def __init__(self, lines: Iterable[bytes | Refusal], limits: Limits, memo: Memo) -> None:
        self._lines, self._limits, self._memo = iter(lines), limits, memo
        self._waiting: deque[Item] = deque()

    def next_results(self) -> list[bytes]:
        """Empty at the end. If a deadline passes, the group's unfinished items say so, and the stream can go on."""
        items: list[Item] = []
        results: list[bytes] = []
        try:
            self._fill(items)
            for result in results_json(items, self._memo):
                results.append(result)
        except DeadlinePassed as stop:
            for item in items[len(results) :]:
                results.append(result_json(item, item.plan if isinstance(item.plan, Refusal) else stop.refusal))
        return results

    def _fill(self, items: list[Item]) -> None:
        if not self._waiting:
            self._waiting.extend(_planned(self._read(), self._limits))
        estimate = WorkEstimate()
        while self._waiting and estimate.total <= _GROUP_WORK:
            item = self._waiting.popleft()
            if isinstance(item.plan, Plan):
                try:
                    WorkEstimate().add(item.plan).check(self._limits.max_work)
                    estimate.add(item.plan)
                except Refusal as refusal:
                    item = item._replace(plan=refusal)
            items.append(item)

    def _read(self) -> list[_Checked]:
        checked, size = [], 0
        with suppress(DeadlinePassed):  # what was read is not lost
            for line in self._lines:
                checked.append(self._check(line))
                work.checkpoint()
                size += len(line) if isinstance(line, bytes) else 0
                if len(checked) >= _GROUP_ITEMS or size > _GROUP_BYTES:
                    break
        return checked

    def _check(self, line: bytes | Refusal) -> _Checked:
        if isinstance(line, Refusal):
            return _Checked(UNKNOWN_OP, None, line)
        try:
            return _checked(parse_json(line, self._limits), self._limits)
        except Refusal as refusal:
            return _Checked(UNKNOWN_OP, None, refusal)
