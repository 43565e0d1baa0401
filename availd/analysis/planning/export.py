"""A service as a fault tree, with the figures that its prediction uses."""

from availd.analysis.figures import Analysis
from availd.config.model import Service
from estimator.exchange.openpsa import fault_tree


def open_psa(analysis: Analysis, service: Service) -> str:
    return fault_tree(service.name, service.structure, *analysis.figures(analysis.models.of(service)))
