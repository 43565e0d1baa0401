"""A plan as a page that can be sent, with charts of what is spent against what it achieves."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

from availd.formats.text import format_duration, format_time
from availd.report import plan_wording as wording
from availd.report.charts import round_ticks, time_unit
from availd.report.pages import render
from availd.results.planning import PortfolioPlan, UpgradePlan

MOST_NAMES = 12
_NUMBER_WIDTH = 3
"""The room that a purchase's number needs, in percent of the plot. One with less is left out."""


@dataclass(frozen=True)
class Chart:
    """Positions are in percent of the plot."""

    total: wording.Total
    costs: list[tuple[float, str]]
    gridlines: list[tuple[float, str]]
    line: str
    dots: list[tuple[float, float, str]]
    """Where each purchase leaves the total, and its rank."""


def plan_page(plan: UpgradePlan | PortfolioPlan) -> str:
    totals = wording.totals(plan)
    spent = list(accumulate((each.cost for each in plan.purchases), initial=0.0))
    # The first is the services on target, and the last the nearest to money that these services have.
    charted = {each.title: each for each in (totals[0], totals[-1])}.values() if plan.purchases else ()
    return render(
        "plan.html",
        plan=plan,
        wording=wording,
        totals=totals,
        charts=[_chart(spent, each) for each in charted],
        purchases=wording.purchase_table(plan, MOST_NAMES),
        after_moving=wording.after_moving(plan, MOST_NAMES),
        not_planned=plan.not_planned if isinstance(plan, PortfolioPlan) else {},
        history=[format_time(each)[:10] for each in (plan.start, plan.end)]
        if plan.start < plan.end
        else None,
    )


def _chart(spent: list[float], total: wording.Total) -> Chart:
    # An option may cost less than the element as it is, so the costs may run below 0.
    least, highest = min(spent), max(total.values)
    unit, size = time_unit(highest) if total.words is format_duration else ("", 1)
    costs = round_ticks(max(spent) - least or 1)
    ticks = round_ticks(max(highest / size, 5 if total.words is wording.cost else 0.01))
    xs = [round(100 * (each - least) / costs[-1], 2) for each in spent]
    ys = [round(100 - 100 * each / size / ticks[-1], 2) for each in total.values]
    steps = (f"H{x}V{y}" for x, y in zip(xs[1:], ys[1:], strict=True))
    roomy = [abs(after - x) >= _NUMBER_WIDTH for x, after in pairwise(xs[1:])] + [True]
    return Chart(
        total,
        [(100 * each / costs[-1], wording.cost(least + each)) for each in costs[:-1]],
        [(100 - 100 * each / ticks[-1], f"{wording.cost(each)} {unit}".strip()) for each in ticks],
        f"M{xs[0]} {ys[0]}{''.join(steps)}",
        [(xs[rank], ys[rank], str(rank) if shown else "") for rank, shown in enumerate(roomy, 1)],
    )
