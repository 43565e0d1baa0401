"""The `availd` program. It sets up its signals before the imports, which take a noticeable time."""

import sys

from availd.process import signals


def main() -> None:
    command = sys.argv[1:2]
    if command in (["run"], ["demo"]):
        signals.defer()
    if command == ["run"]:
        signals.exit_on_stop()
    try:
        from availd import cli

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
