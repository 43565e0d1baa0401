"""How far the predictions can be trusted."""

from availd.analysis.validation import assumptions as validation
from availd.analysis.validation.backtest import backtest_edges, backtests
from availd.app.inputs import Inputs
from availd.results.checks import Assumptions, Backtest


def assumptions(inputs: Inputs) -> Assumptions:
    return validation.assumptions(inputs.analyse().predictor)


def backtest(inputs: Inputs, period: str) -> Backtest:
    """`period` is a calendar unit or a duration."""
    analysis = inputs.analyse()
    edges = backtest_edges(analysis.evidence, period, inputs.period.zone)
    with inputs.feedback.progress("Predicting", 1) as advance:
        return backtests(analysis.states, analysis.models, edges, advance)
