"""Groups of elements, such as releases or carriers, each set beside its datasheet."""

from collections.abc import Mapping, Sequence

import numpy as np

from availd.analysis.element_states import ElementStates
from availd.results.estimates import GroupEstimate, interval_of
from estimator.history.measure import measure_groups, rows_of


def group_estimates(states: ElementStates, groups: Mapping[str, Sequence[str]]) -> dict[str, GroupEstimate]:
    """The worst first. `groups` holds the names of each one's elements. No model is fitted."""
    numbers = [states.evidence.numbers_of(names) for names in groups.values()]
    mtbf, mttr = np.array([(each.mtbf_hours, each.mttr_hours) for each in states.elements]).T
    table = measure_groups(states.measured, numbers, mtbf, mttr, states.config.estimation.confidence)
    found = {
        value: GroupEstimate(
            elements=len(members),
            assumed_elements=int(states.assumed_figures[members].sum()),
            failures=int(row["failures"]),
            expected_failures=row["expected_failures"],
            failures_over_datasheet=row["ratio"],
            failures_over_datasheet_interval=interval_of(row["ratio_low"], row["ratio_high"])
            if row["expected_failures"]
            else None,
            up_hours=row["up_hours"],
            down_hours=row["down_hours"],
            expected_down_hours=row["expected_down_hours"],
            mtbf_hours=row["mtbf_hours"],
            mttr_hours=row["mttr_hours"],
            mtbf_interval_hours=interval_of(row["mtbf_low_hours"], row["mtbf_high_hours"]),
            mttr_interval_hours=interval_of(row["mttr_low_hours"], row["mttr_high_hours"]),
        )
        for value, members, row in zip(groups, numbers, rows_of(table, range(len(groups))), strict=True)
    }
    return dict(sorted(found.items(), key=lambda item: _badness(item[1]), reverse=True))


def _badness(group: GroupEstimate) -> tuple[float, float]:
    """A group with no up time on record has no ratio, and comes last."""
    ratio = group.failures_over_datasheet
    return -1 if ratio is None else ratio, group.down_hours
