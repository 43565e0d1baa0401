"""Writing files all or nothing, so that a full disk or a signal leaves the old ones as they were."""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from os.path import realpath
from pathlib import Path
from tempfile import TemporaryDirectory

from availd.process import signals

_PREFIX = ".availd-draft-"


def write_files(contents: Mapping[Path, bytes], *, make_folders: bool = False) -> None:
    """Replaces no file until all have been written. An OSError names the file that it is about."""
    with ExitStack() as stack:
        for file, content in contents.items():
            try:
                _write(stack.enter_context(drafted(file, make_folders=make_folders)), content)
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(file)) from None
        with signals.deferred():
            stack.close()


def _write(draft: Path, content: bytes) -> None:
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        if draft.is_file():
            os.fsync(file.fileno())


@contextmanager
def drafted(file: Path, *, make_folders: bool = False) -> Iterator[Path]:
    """Gives a path to write and sync, which takes the place of `file` if the block ends well.

    A device or a pipe, such as /dev/stdout, cannot be replaced, and is given as it is.
    """
    if file.exists() and not file.is_file():
        yield file
        return
    file = Path(realpath(file))
    if file.exists() and not os.access(file, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(file))
    beside = next(filter(Path.exists, file.parents)) if make_folders else file.parent
    _remove_abandoned_drafts(beside)
    with (
        signals.raising_on_stop(),
        TemporaryDirectory(dir=beside, prefix=_PREFIX) as folder,
        Path(folder, "lock").open("w") as lock,
    ):
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield (draft := Path(folder, "draft"))
        if file.exists():
            copy_permissions(file, draft)
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(file)


def copy_permissions(source: Path, target: Path) -> None:
    """Copies the mode, and the owner and group as far as this user may."""
    status = source.stat()
    with suppress(OSError):
        os.chown(target, status.st_uid if os.geteuid() == 0 else -1, status.st_gid)
    with suppress(OSError):
        shutil.copymode(source, target)


def _remove_abandoned_drafts(folder: Path) -> None:
    """Removes what `kill -9` or a power cut left. A writer that is alive holds its draft's lock."""
    for draft in list(folder.glob(f"{_PREFIX}*/draft")):
        with suppress(OSError), draft.with_name("lock").open("r+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(draft.parent)
