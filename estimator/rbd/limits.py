"""The bounds that keep a diagram from taking unbounded time or memory."""

MAX_NODES = 3_000_000
"""Decision nodes for one service, and for the intermediate results on the way to them."""

MAX_ENTANGLED = 10_000
"""Parts of one module that depend on each other. oxidd recurses once for each of them."""

MAX_STANDBY_PARTS = 300_000
"""Blocks and elements compiled again to find how often standbys switch over."""

WORKING_CELLS = 1 << 21
"""Numbers held at once while many columns are evaluated."""


class DiagramTooLarge(Exception):
    """The diagram cannot be solved exactly within a limit, which the message names."""


class NetworkTooLarge(DiagramTooLarge):
    """One of its networks is what cannot be solved exactly. `estimator.rbd.bounds` can still bound it."""

    def __init__(self) -> None:
        super().__init__(
            f"solving one of its networks exactly needs more than the limit of {MAX_NODES:,} decision nodes."
        )


def too_many_nodes() -> DiagramTooLarge:
    return DiagramTooLarge(
        f"the diagram needs more than the limit of {MAX_NODES:,} decision nodes. "
        "Share fewer elements between its blocks, thin out its networks, or split the service."
    )
