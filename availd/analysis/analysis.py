"""All that one query works from. Each function of this package takes only the parts that it needs."""

from availd.analysis.diagrams import Models
from availd.analysis.element_states import ElementStates
from availd.analysis.evidence import Evidence
from availd.analysis.model_cache import ModelCache
from availd.analysis.predictor import Predictor


class Analysis:
    """`models` and `earlier` carry compiled diagrams and a fitted model over from an earlier analysis."""

    def __init__(
        self, evidence: Evidence, models: Models | None = None, earlier: ModelCache | None = None
    ) -> None:
        self.evidence = evidence
        self.config = evidence.config
        self.models = models or Models(self.config)
        self.states = ElementStates(evidence)
        self.predictor = Predictor(self.states, self.models, earlier)

    def as_it_was(self, earlier: Evidence) -> "Analysis":
        """For evidence that ends earlier, with the services and figures that were configured at its end."""
        then = earlier.as_configured_at(earlier.end)
        return Analysis(then, Models(then.config, self.models))
