"""The `availd` program. It sets up its signals before the imports, which take a noticeable time."""

import gc
import sys

from availd.process import signals

OBJECTS_BETWEEN_COLLECTIONS = 200_000
"""For a command that ends. Most of its objects last, and at Python's 700 it would scan them over and over."""


def main() -> None:
    command = sys.argv[1:2]
    if command in (["run"], ["demo"]):
        signals.defer()
    else:
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    if command == ["run"]:
        signals.exit_on_stop()
    try:
        from availd import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
