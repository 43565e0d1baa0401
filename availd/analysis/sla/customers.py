"""What a customer is told of a service. Each field is named here, so nothing else can reach the customer."""

from availd.analysis.diagrams import Models
from availd.analysis.element_states import ElementStates
from availd.analysis.sla.changes import design_changes
from availd.analysis.sla.outcome import Span, outcome
from availd.analysis.sla.stretches import exclusion_of
from availd.results.base import ForPeriod
from availd.results.customers import CustomerOutage, CustomerService
from estimator.history.delivered import Outage


def customer_service(
    states: ElementStates, models: Models, name: str, span: Span, step: str
) -> CustomerService:
    result = outcome(states, models, name, span)

    def shown(outage: Outage) -> CustomerOutage:
        excluded_by, seconds = exclusion_of(outage)
        return CustomerOutage(
            start=outage.start,
            end=outage.end,
            duration_seconds=seconds,
            unknown_seconds=round(outage.unknown_seconds, 3),
            planned=outage.planned,
            loss=outage.loss,
            excluded_by=excluded_by,
            notes=states.evidence.customer_notes(outage.causes, outage.start, outage.end),
        )

    outages = [shown(each) for each in result.found.all_outages]
    return CustomerService(
        **vars(result.figures),
        outages=tuple(each for each in outages if not each.excluded_by),
        excluded_outages=tuple(each for each in outages if each.excluded_by),
        unknown_times=tuple(ForPeriod(start=gap.start, end=gap.end) for gap in result.unknown_times),
        design_changes=design_changes(result.versions, ("target", "terms")),
        timeline=result.timeline(step, span.zone),
    )
