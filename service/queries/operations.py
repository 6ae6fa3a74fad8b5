"""The table of operations that drives the routes, the batch, the OpenAPI document and the command line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from api_schemas import envelope, fitting, phase, planning, simulation
from api_schemas.base import Answer, Request
from api_schemas.status import Limits
from service.cache.memo import Memo
from service.numerics import work
from service.problems import Refusal
from service.queries import examples, fades, pairs
from service.queries.fit.query import fit
from service.queries.link_budget import fade_margin, link_budget
from service.queries.phase import fm_noise, gpcr, signal_density
from service.queries.simulate import simulate
from service.requests.documents import check_structure
from service.requests.plans import Plan, WorkEstimate, carry_out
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

    @property
    def example(self) -> dict[str, Any]:
        return examples.REQUESTS[self.name]

    def plan(self, document: Any, limits: Limits) -> Plan:
        check_structure(document, limits)
        return self.query(validate(self.request_type, document), limits)

    def answer(self, document: Any, limits: Limits, memo: Memo) -> Answer:
        plan = self.plan(document, limits)
        WorkEstimate().add(plan).check(limits.max_work)
        if plan.own_work + sum(len(demand.points) for demand in plan.demands) > _QUICK_WORK:
            work.checkpoint()
        (outcome,) = carry_out([plan], memo)
        if isinstance(outcome, Refusal):
            raise outcome
        return outcome


# fmt: off
OPERATIONS = {operation.name: operation for operation in (
    Operation("envelope", "statistics", "Outage, LCR, AFD, density and moments of one branch",
              envelope.EnvelopeRequest, envelope.EnvelopeAnswer, fades.envelope),
    Operation("joint-pdf", "statistics", "The joint density and cdf of two envelopes",
              envelope.JointPdfRequest, envelope.JointPdfAnswer, pairs.joint_pdf),
    Operation("correlation", "statistics", "The correlation of two envelopes",
              envelope.CorrelationRequest, envelope.CorrelationAnswer, pairs.correlation),
    Operation("coherence", "statistics", "Coherence distance, time and bandwidth",
              envelope.CoherenceRequest, envelope.CoherenceAnswer, pairs.coherence),
    Operation("combiner", "statistics", "Outage, LCR and AFD of SC, EGC and MRC on correlated branches",
              envelope.CombinerRequest, envelope.CombinerAnswer, fades.combiner),
    Operation("gpcr", "statistics", "The generalized phase crossing rate",
              phase.GpcrRequest, phase.GpcrAnswer, gpcr),
    Operation("fm-noise", "statistics", "The law of the phase's rate of change",
              phase.FmNoiseRequest, phase.FmNoiseAnswer, fm_noise),
    Operation("signal-density", "statistics", "Joint densities of envelope, phase and their slopes",
              phase.SignalDensityRequest, phase.SignalDensityAnswer, signal_density),
    Operation("fade-margin", "planning", "The margin for a target availability, and the diversity gain",
              planning.FadeMarginRequest, planning.FadeMarginAnswer, fade_margin),
    Operation("link-budget", "planning", "A link's budget, availability and reach",
              planning.LinkBudgetRequest, planning.LinkBudgetAnswer, link_budget),
    Operation("simulate", "measurement", "A seeded time series from plane waves, with its fades counted",
              simulation.SimulateRequest, simulation.SimulateAnswer, simulate),
    Operation("fit", "measurement", "Fading laws fitted to measured levels",
              fitting.FitRequest, fitting.FitAnswer, fit),
)}
# fmt: on
