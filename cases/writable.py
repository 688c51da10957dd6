"""Finding out whether an output can be written, without altering it."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from docr.cases.errors import InputError

_BLOCK = 4096
"""Bytes. A full disk may still take an empty file."""


def require_writable(output: Path, *inputs: str | os.PathLike[str] | None) -> None:
    """Refuse, before any work, an output that cannot be written or that is one of `inputs`."""
    if os.path.isdir(output):
        raise InputError(f"{output} is a folder. Give a file name.")
    if not os.path.isdir(output.parent):
        raise InputError(f"{output}: the folder {output.parent} does not exist. Create it first.")
    for source in inputs:
        if source and os.path.exists(source) and os.path.exists(output) and output.samefile(source):
            raise InputError(f"{output} is also an input. Choose another name for the output.")
    _require_new_files(Path(os.path.realpath(output)).parent, output)
    try:
        with suppress(FileNotFoundError):
            _require_replaceable(output)
    except OSError as error:
        raise cannot_write(output, error) from None


def require_writable_folder(folder: Path, *patterns: str) -> None:
    """Likewise for a folder, which need not exist yet, and for its entries that match a pattern."""
    existing = next(filter(os.path.exists, (folder, *folder.resolve().parents)), folder)
    if os.path.isfile(existing):
        raise InputError(f"{existing} is a file. Give a folder in its place.")
    _require_new_files(existing, folder)
    for pattern in patterns if existing == folder else ():
        for entry in folder.glob(pattern):
            require_writable_folder(entry) if entry.is_dir() else require_writable(entry)


def cannot_write(output: Path, error: OSError) -> InputError:
    fix = "Write elsewhere."
    if isinstance(error, PermissionError):
        fix = "If it is open in another program, such as Excel, close it. Or write elsewhere."
    return InputError(f"{output}: cannot write it ({error.strerror}). {fix}")


def scratch_in(folder: Path, suffix: str = "") -> Path:
    return folder / f".docr-{uuid4().hex}{suffix}"


def folder_error(folder: Path) -> OSError | None:
    """Why no new file can be written in `folder`. Only trying tells: Windows has access lists."""
    scratch = scratch_in(folder)
    try:
        scratch.write_bytes(bytes(_BLOCK))
    except OSError as error:
        return error
    finally:
        discard(scratch)
    return None


def discard(scratch: Path) -> None:
    """Delete a file of ours, if it exists. A failure must not hide the error that led here."""
    with suppress(OSError):
        scratch.chmod(stat.S_IREAD | stat.S_IWRITE)  # Windows deletes no read-only file.
    with suppress(OSError):
        scratch.unlink()


def _require_replaceable(output: Path) -> None:
    mode = output.stat().st_mode
    if not stat.S_ISREG(mode):
        raise InputError(f"{output} is not an ordinary file. Give a file name.")
    if not mode & stat.S_IWUSR:
        raise InputError(f"{output} is read-only. Make it writable, or write elsewhere.")
    # On POSIX, another user's file can be replaced though it cannot be opened.
    if os.access(output, os.W_OK):
        output.open("r+b").close()


def _require_new_files(folder: Path, output: Path) -> None:
    if error := folder_error(folder):
        raise InputError(
            f"{output}: cannot write in the folder {folder} ({error.strerror}). Choose another."
        )
