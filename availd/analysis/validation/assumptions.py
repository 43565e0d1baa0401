"""Whether redundant elements fail independently, and whether failure rates are steady."""

from dataclasses import asdict

from availd.analysis.prediction.common_causes import common_causes
from availd.analysis.predictor import Predictor
from availd.config.model import Service
from availd.errors import InputError
from availd.results.checks import Assumptions, DependentPair, RateTrend, RefusedDependence, ServiceDependence
from availd.results.rules import meets_target
from estimator.checks.dependence import find_dependence
from estimator.checks.trend import find_trends


def assumptions(predictor: Predictor) -> Assumptions:
    evidence = predictor.evidence
    found, tested = find_trends(*evidence.listed_part(evidence.present_units), evidence.start, evidence.end)
    trends = {
        evidence.names[trend.element]: RateTrend(
            failure_rate="rising" if trend.laplace > 0 else "falling",
            element=trend.element,
            failures=trend.failures,
            laplace=trend.laplace,
            p_value=trend.p_value,
            earlier_mtbf_hours=trend.earlier_mtbf_hours,
            later_mtbf_hours=trend.later_mtbf_hours,
        )
        for trend in found
    }
    return Assumptions(
        start=evidence.start,
        end=evidence.end,
        services={
            name: _dependence(predictor, service) for name, service in predictor.config.services.items()
        },
        elements_tested=tested,
        trends=trends,
    )


def _dependence(predictor: Predictor, service: Service) -> ServiceDependence | RefusedDependence:
    try:
        model = predictor.models.of(service)
    except InputError as error:
        return RefusedDependence(target=service.target, error=str(error))
    evidence, figures = predictor.evidence, predictor.figures(model)
    found = find_dependence(
        model.diagram,
        evidence.history,
        model.indices,
        *figures,
        evidence.planned,
        evidence.start,
        evidence.end,
    )
    joint = predictor.with_causes(model)
    dependent = joint.unavailability - joint.in_series
    return ServiceDependence(
        target=service.target,
        pairs_tested=found.pairs_tested,
        dependent_pairs=tuple(
            DependentPair.model_validate(
                asdict(pair) | {"elements": [evidence.names[number] for number in pair.elements]}
            )
            for pair in found.pairs
        ),
        common_causes=common_causes(joint, joint.unavailability),
        unavailability=joint.unavailability_if_independent,
        unavailability_with_dependence=dependent,
        meets_target_with_dependence=meets_target(dependent, service.target),
    )
