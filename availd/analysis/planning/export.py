"""A service as a fault tree, with the figures that its prediction uses."""

from availd.analysis.predictor import Predictor
from availd.config.model import Service
from estimator.exchange.openpsa import fault_tree


def open_psa(predictor: Predictor, service: Service) -> str:
    return fault_tree(service.name, service.structure, *predictor.figures(predictor.models.of(service)))
