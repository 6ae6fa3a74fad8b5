"""A JSON operation: what its route, its batch item, its OpenAPI entry and its command all go by."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from api_schemas.base import Answer, Request
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.cache.redis_store import LEAST_SHARED_WORK
from service.numerics import work
from service.requests.documents import check_structure
from service.requests.estimates import WorkEstimate
from service.requests.plans import Kept, Plan, finished
from service.requests.validation import validate

_QUICK_WORK = 1000


@dataclass(frozen=True)
class Operation:
    name: str
    topic: str
    summary: str
    request_type: type[Request]
    answer_type: type[Answer]
    query: Callable[[Any, Limits], Plan]
    example: dict[str, Any]
    keeps_answers: bool = False  # its slow work is its own, and not in tables that the memo keeps

    def plan(self, document: Any, limits: Limits) -> Plan:
        check_structure(document, limits)
        return self.plan_for(validate(self.request_type, document), limits)

    def plan_for(self, request: Request, limits: Limits) -> Plan:
        plan = self.query(request, limits)
        if self.keeps_answers and plan.own_work >= LEAST_SHARED_WORK:
            # What is assumed follows from which fields are given.
            return plan._replace(kept=Kept(self.name + request.model_dump_json(exclude_unset=True), self.answer_type))
        return plan

    def answer(self, document: Any, limits: Limits, memo: Memo) -> Answer:
        plan = self.plan(document, limits)
        WorkEstimate().add(plan).check(limits.max_work)
        if plan.own_work + sum(len(demand.points) for demand in plan.demands) > _QUICK_WORK:
            work.expect(plan.own_work)
        answer: Answer = finished(plan, memo)
        return answer
