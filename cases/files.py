"""Reading a user's file within size limits, and writing one atomically."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from docr.cases import limits
from docr.cases._text import decode
from docr.cases.errors import InputError

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    """The content of a file no larger than the limit."""
    fix = "Split the network."
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require_at_most(size, limits.FILE_BYTES, "bytes", fix)
            # A pipe states no size.
            content = file.read(size or limits.FILE_BYTES + 1)
            limits.require_at_most(len(content), limits.FILE_BYTES, "bytes", fix)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    return content


def read_text(path: PathLike) -> str:
    """The text of a file, in any usual encoding."""
    return decode(read_bytes(path), str(path)).text


def require_suffix(path: PathLike, known: tuple[str, ...]) -> str:
    """The suffix of `path` in lower case, which must be one of `known`."""
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(f"{path}: unknown kind of file. End it in {', '.join(known)}.")
    return suffix


def require_writable(output: PathLike, *inputs: PathLike | None) -> None:
    """Refuse, before any work, an output that cannot be made or that is one of `inputs`."""
    target = Path(output)
    if os.path.isdir(target):
        raise InputError(f"{output} is a folder. Give a file name.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{output}: the folder {target.parent} does not exist. Create it first.")
    for source in inputs:
        if source and os.path.exists(source) and os.path.exists(target) and target.samefile(source):
            raise InputError(f"{output} is also an input. Choose another name for the output.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and rename it to `path` on success."""
    require_writable(path)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not an ordinary file. Give a file name.")
    scratch = target.with_name(f".docr-{uuid4().hex}{Path(path).suffix}")
    try:
        yield scratch
        with open(scratch, "r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror}). Close it, or write elsewhere."
        ) from None
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write `text` as UTF-8, atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
