"""`availd deploy-files`: the files of deploy/, for an installation that has no checkout."""

from pathlib import Path
from typing import Annotated

import typer

from availd.errors import InputError
from availd.formats.text import counted
from availd.process.files import write_files

_PARTS = ("prometheus", "grafana/dashboards", "grafana/provisioning", "systemd")
"""The parts of deploy/ that are written. pyproject.toml puts the same paths into the wheel."""


def deploy_files(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write them.")],
) -> None:
    """Write the alert rules, runbooks, Grafana dashboards and systemd units of this version."""
    files = {folder / name: content for name, content in _shipped().items()}
    try:
        changed = [path for path, content in files.items() if path.exists() and path.read_bytes() != content]
        if changed:
            raise InputError(
                f"{changed[0]} exists and differs, so nothing was written. "
                "Name a new folder, and compare the two with `diff -r`."
            )
        write_files(files, make_folders=True)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: {error.strerror}. Name a folder that you can write to."
        ) from None
    print(f"Wrote {counted(len(files), 'file')} to {folder}.")


def _shipped() -> dict[Path, bytes]:
    package = Path(__file__).parents[2]
    root = package / "deploy" if (package / "deploy").is_dir() else package.parent / "deploy"
    return {
        path.relative_to(root): path.read_bytes()
        for part in _PARTS
        for path in (root / part).rglob("*")
        if path.is_file()
    }
