"""The `availd` program. It sets up its signals before the imports, which take a noticeable time."""

import gc
import sys

from availd.process import signals
from collector.runtime.process_limits import GC_THRESHOLDS


def main() -> None:
    command = sys.argv[1:2]
    if command in (["run"], ["demo"]):
        signals.defer()
    else:
        # Most of a command's objects last until it ends, so full collections would free little.
        gc.set_threshold(*GC_THRESHOLDS)
    if command == ["run"]:
        signals.exit_on_stop()
    try:
        from availd import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
