"""The credits to expect in a year, against a simulation of many months."""

import numpy as np
import pytest

import availd
from tests.support.daemon import write_config

CONTRACT = {"target": "99.9%", "period": "month", "fee": 900, "credits": {"99.5%": "25%", "99.9%": "10%"}}


def credits_of(folder, model, **terms):
    elements = {"often": {"mtbf": "500h", "mttr": "10m"}, "long": {"mtbf": "8000h", "mttr": "8h"}}
    config = write_config(folder, elements=elements, services={"line": {"model": model, **terms}})
    return availd.predict(availd.load_config(config), samples=0)["services"]["line"]["credits_per_year"]


def test_short_and_long_outages_cost_what_a_simulation_gives(tmp_path):
    random, months = np.random.default_rng(1), 400_000
    down = sum(
        random.gamma(random.poisson(730 / mtbf, months), mttr) for mtbf, mttr in [(500, 1 / 6), (8000, 8)]
    )
    share = np.select([down > 0.005 * 730, down > 0.001 * 730], [0.25, 0.1])
    found = credits_of(tmp_path, {"series": ["often", "long"]}, **CONTRACT)
    assert found == pytest.approx(12 * 900 * share.mean(), rel=0.03)


def test_terms_that_count_less_cost_less(tmp_path):
    whole = credits_of(tmp_path, "often", **CONTRACT)
    assert 0 < credits_of(tmp_path, "often", **CONTRACT, shortest_outage="45m") < whole / 2


def test_there_is_no_figure_without_a_fee_and_none_to_pay_without_credits(tmp_path):
    assert (credits_of(tmp_path, "long"), credits_of(tmp_path, "long", fee=900)) == (None, 0)
