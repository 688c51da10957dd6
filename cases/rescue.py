"""Keeping an output under another name when it cannot be written, so that no work is lost."""

import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import NamedTuple

from docr.cases.errors import InputError
from docr.cases.writable import discard

RESCUED = ".rescued-"
"""In the name of a copy, between the output's stem and a number."""


class Failure(NamedTuple):
    message: str
    output: Path | None = None
    copy: Path | None = None


_failures: ContextVar[list[Failure] | None] = ContextVar("failures", default=None)


@contextmanager
def rescuing(tell: Callable[[str], None] = warnings.warn) -> Iterator[list[Failure]]:
    """Within this, a failed write keeps a copy and raises nothing. Each is told at the end.

    It is for callers that would lose their result to an error. If nested, the outermost tells.
    """
    if (failures := _failures.get()) is not None:
        yield failures
        return
    failures = []
    try:
        with _collecting(failures):
            yield failures
    finally:
        for failure in failures:
            tell(failure.message)


@contextmanager
def strictly() -> Iterator[None]:
    """Within this, a failed write raises, even inside `rescuing`."""
    with _collecting(None):
        yield


@contextmanager
def deferring_errors() -> Iterator[None]:
    """Inside `rescuing`, an `InputError` ends only this block, and is told at the end."""
    try:
        yield
    except InputError as error:
        if (failures := _failures.get()) is None:
            raise
        failures.append(Failure(str(error)))


def is_rescuing() -> bool:
    return _failures.get() is not None


def rescue(output: Path, error: InputError, content: Path | None) -> None:
    """Keep a copy of `content`, which `error` kept from `output`. Outside `rescuing`, raise."""
    if (failures := _failures.get()) is None:
        raise error from None
    copies = (_copy(content, folder, output) for folder in spare_folders(output) if content)
    copy = next(filter(None, copies), None)
    fate = f"The new content is in {copy}" if copy else "No copy could be saved"
    failures.append(Failure(f"{error}\n{fate}, and {output} is not up to date.", output, copy))


def saved_as(output: Path) -> Path | None:
    """Where what was written to `output` is: there, in a copy, or nowhere."""
    return {failure.output: failure.copy for failure in _failures.get() or ()}.get(output, output)


def spare_folders(output: Path) -> Iterator[Path]:
    yield output.parent
    with suppress(FileNotFoundError):
        yield Path(tempfile.gettempdir())


@contextmanager
def _collecting(failures: list[Failure] | None) -> Iterator[None]:
    token = _failures.set(failures)
    try:
        yield
    finally:
        _failures.reset(token)


def _copy(content: Path, folder: Path, output: Path) -> Path | None:
    names = (folder / f"{output.stem}{RESCUED}{number}{output.suffix}" for number in count(1))
    try:
        copy = next(filter(_claim, names))
    except OSError:
        return None
    try:
        return shutil.copyfile(content, copy)
    except OSError:
        discard(copy)
        return None


def _claim(path: Path) -> bool:
    try:
        path.touch(0o600, exist_ok=False)  # The temporary folder may be shared.
    except FileExistsError:
        return False
    return True
