import pydantic
import pytest

from availd.app import queries
from availd.app.inputs import FileSource, Inputs, configuration
from availd.results.catalogue import ELEMENT_FIGURES, SERVICE_FIGURES
from availd.results.predictions import RefusedPrediction
from tests.golden.interfaces import HERE


@pytest.fixture(scope="module")
def inputs():
    return Inputs(configuration(HERE / "network.yaml"), source=FileSource(HERE / "history.csv"))


def test_each_figure_is_what_the_json_has_under_its_key(inputs):
    service = queries.predict(inputs).services["calls"]
    element = queries.estimate(inputs).elements["router"]
    for figures, result in ((SERVICE_FIGURES, service), (ELEMENT_FIGURES, element)):
        for figure in filter(lambda figure: figure.key, figures):
            found = result.as_json()
            for key in figure.key.split("."):
                found = found and found[key]
            assert figure.value(result) == found, figure.key


def test_a_refused_service_has_every_key_of_a_computed_one(inputs):
    service = queries.predict(inputs, samples=0).services["calls"]
    refused = RefusedPrediction(target=0.99, labels={}, error="too large").as_json()
    assert refused.keys() == service.as_json().keys() | {"error"}
    assert {key for key, value in refused.items() if value is not None} == {
        "target",
        "labels",
        "state",
        "error",
    }


def test_a_result_cannot_be_changed(inputs):
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        queries.estimate(inputs).confidence = 0.5
