"""The file that `--output` names."""

from os.path import realpath
from pathlib import Path
from typing import TYPE_CHECKING

from availd.errors import InputError
from availd.process.files import write_files

if TYPE_CHECKING:
    from availd.app.inputs import Inputs


def check_not_read(output: Path | None, inputs: "Inputs") -> None:
    """Refuses the configuration, the event file and the store."""
    from availd.app.inputs import FileSource

    storage, source = inputs.config.storage, inputs.source
    store = storage.reveal() if storage and not storage.problem else None
    for read in (inputs.config.path, source.path if isinstance(source, FileSource) else None, store):
        if output and read and realpath(output) == realpath(read):
            raise InputError(f"--output {output}: that would overwrite the input. Choose another name.")


def write_output(output: Path, text: str, *, make_folders: bool = False) -> None:
    try:
        write_files({output: text.encode()}, make_folders=make_folders)
    except OSError as error:
        raise InputError(f"--output {output}: cannot be written: {error.strerror}.") from None
