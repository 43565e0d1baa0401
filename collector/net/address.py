"""Another name for `collector.address`, by which kinds of probe may import it."""

from collector.address import *  # noqa: F403
