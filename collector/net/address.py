"""The former name of `collector.address`, for kinds of probe that followed an earlier manual."""

from collector.address import *  # noqa: F403
