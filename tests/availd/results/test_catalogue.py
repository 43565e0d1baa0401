import pydantic
import pytest

from availd.app import queries
from availd.app.inputs import FileSource, Inputs, configuration
from availd.results.catalogue import ELEMENT_FIGURES, SERVICE_FIGURES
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


def test_a_result_cannot_be_changed(inputs):
    with pytest.raises(pydantic.ValidationError, match="frozen"):
        queries.estimate(inputs).confidence = 0.5
