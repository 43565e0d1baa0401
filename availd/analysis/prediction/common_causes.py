"""A service's common causes by name, and what each costs it."""

from collections import defaultdict

import numpy as np

from availd.results.predictions import FLEET, CommonCause
from estimator.rbd.figures.shocks import ServiceWithCauses

LEAST_SHARE = 0.005


def common_causes(joint: ServiceWithCauses, unavailability: float) -> tuple[CommonCause, ...]:
    """The costliest first. `unavailability` is the service's, which may hold more than the joint's."""
    if not joint.shocks:
        return ()
    by_kind = defaultdict(list)
    for at in np.argsort(-joint.costs, kind="stable").tolist():
        if joint.costs[at] > 0:
            by_kind[joint.shocks[at].kind].append(at)
    costs = {kind: float(joint.costs[places].sum()) for kind, places in by_kind.items()}
    diagram = joint.diagram
    causes: list[CommonCause] = []
    for kind in sorted(costs, key=lambda kind: -costs[kind]):
        if costs[kind] < LEAST_SHARE * unavailability:
            break
        shocks = [joint.shocks[at] for at in by_kind[kind]]
        names = (diagram.elements[at] for shock in shocks for at in np.flatnonzero(shock.reach))
        alone = set(diagram.single_points_of_failure)
        causes.append(
            CommonCause(
                shared=kind,
                values=tuple(dict.fromkeys(shock.name for shock in shocks)),
                elements=tuple(name for name in dict.fromkeys(names) if name not in alone),
                share=min(costs[kind] / unavailability, 1.0),
                unavailability_if_separated=max(unavailability - costs[kind], 0.0),
                # Nothing can be moved out of the fleet.
                best_fix=not causes and kind != FLEET and bool(costs[kind] > joint.own_costs.max()),
            )
        )
    return tuple(causes)
