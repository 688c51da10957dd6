"""Writing an imported case over an earlier file, without losing what was edited in that."""

import hashlib
import re
import shutil
from itertools import count
from pathlib import Path

from docr.cases import Imported, save_case
from docr.cases.files import read_bytes, replacing

_SEAL = b"# Checksum, by which a later import knows whether this file was edited: "
_REPORT = re.compile(rb"\A# .*: [0-9,]+ relays, .*\n(# (- |    |Left out: ).*\n)*")


def save_import(imported: Imported, out: Path) -> Path | None:
    """Write the case. Return the copy of the earlier file, if that may have held edits."""
    kept: Path | None = None

    def keep_edits() -> None:
        nonlocal kept
        earlier = read_bytes(out) if out.exists() else b""
        kept = None if _is_unedited(earlier, content) else _keep(out, earlier)

    with replacing(out, before=keep_edits) as scratch:
        save_case(imported.case, scratch, comment=str(imported))
        content = scratch.read_bytes()
        scratch.write_bytes(_sealed(content))
    return kept


def _sealed(content: bytes) -> bytes:
    return content + _SEAL + hashlib.sha256(content).hexdigest()[:16].encode() + b"\n"


def _is_unedited(earlier: bytes, content: bytes) -> bool:
    earlier = earlier.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
    if not earlier.strip() or earlier == _sealed(earlier.rpartition(_SEAL)[0]):
        return True
    # A file without a checksum shows no edits. It holds nothing of its own if it is the same case.
    return _REPORT.sub(b"", earlier) == _REPORT.sub(b"", content)


def _keep(out: Path, earlier: bytes) -> Path:
    copies = (out.with_name(f"{out.stem}.kept-{number}{out.suffix}") for number in count(1))
    copy = next(c for c in copies if not c.exists() or (c.is_file() and read_bytes(c) == earlier))
    with replacing(copy) as scratch:
        shutil.copy(out, scratch)
    return copy
