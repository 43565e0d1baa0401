"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import typer

from availd.cli import store
from availd.cli.history import estimate, importing, incidents, report
from availd.cli.options import as_command
from availd.cli.prediction import assumptions, backtest, cell, export, plan, predict, survive, why
from availd.cli.watch import check, deploy, discover, netbox, probe, run
from availd.cli.work import backdate, corrections, maintenance
from availd.errors import InputError
from availd.formats.text import printable
from availd.version import __version__

COMMANDS: dict[str, dict[str, Callable[..., None]]] = {
    "Watch": {
        "demo": run.demo,
        "run": run.run,
        "reload": run.reload,
        "learn": run.learn,
        "check": check.check,
        "expand": check.expand,
        "probe": probe.probe,
        "discover": discover.discover,
        "netbox": netbox.netbox,
        "schema": check.schema,
        "deploy-files": deploy.deploy_files,
    },
    "History": {
        "events": estimate.events,
        "import": importing.import_history,
        "imports": importing.imports,
        "estimate": estimate.estimate,
        "incidents": incidents.incidents,
        "report": report.report,
    },
    "Planned work and corrections": {
        "impact": maintenance.impact,
        "maintenance": maintenance.maintenance,
        "windows": maintenance.windows,
        "annotate": corrections.annotate,
        "outage": corrections.outage,
        "backdate": backdate.backdate,
        "corrections": corrections.corrections,
    },
    "Predict and plan": {
        "predict": predict.predict,
        "why": why.why,
        "plan": plan.plan,
        "survive": survive.survive,
        "cell": cell.cell,
        "export": export.export,
        "backtest": backtest.backtest,
        "assumptions": assumptions.assumptions,
    },
    "Store": {
        "backup": store.backup,
        "move": store.move,
        "prune": store.prune,
    },
}

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, commands in COMMANDS.items():
    for name, command in commands.items():
        app.command(name, rich_help_panel=panel)(as_command(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"availd {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Polls SIP, SNMP and SS7 elements, and predicts each service's end-to-end availability.

    Exit status: 0 done, 1 a requested check failed, 2 bad input.
    """


def main() -> None:
    # The arrays are small, so threads in the linear algebra library would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # What goes to a file or a pipe must read back the same, whatever the locale.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    try:
        try:
            app(prog_name="availd")
        finally:
            with suppress(BrokenPipeError):
                sys.stdout.flush()
    except InputError as error:
        for line in str(error).split("\n"):
            print(f"error: {printable(line)}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"error: {printable(str(error.filename or 'output'))}: {error.strerror}.", file=sys.stderr)
        os._exit(2)  # Exiting in the usual way would try to write the output again.
