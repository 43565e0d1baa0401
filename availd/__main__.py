"""The `availd` program. Signals are seen to before the imports, which take a noticeable time."""

import atexit
import gc
import sys

from availd.process import signals


def main() -> None:
    command = sys.argv[1:2]
    if command in (["run"], ["demo"]):
        signals.defer()
    else:
        # A command spends most of its time on imports, whose objects all live until it ends. Searching
        # them for garbage, on the way and again at the exit, would add a quarter.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    if command == ["run"]:
        signals.exit_on_stop()
    try:
        from availd import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
