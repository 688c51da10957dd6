"""Text from bytes, in the encodings that editors and spreadsheets save; and text to compare."""

import codecs
import unicodedata
from typing import NamedTuple

from docr.cases.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Decoded(NamedTuple):
    text: str
    encoding: str
    guessed: bool
    """The file does not mark its code page, so letters outside ASCII may be wrong."""


def decode(content: bytes, name: str, encoding: str | None = None) -> Decoded:
    """Decode a file by `encoding`, or else by its byte order mark, as UTF-8, or by a guess."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:2000]
    if not marked and head.count(0) > len(head) // 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    chosen = encoding or marked or "utf-8"
    try:
        return Decoded(content.decode(chosen).lstrip("\ufeff"), chosen, False)
    except LookupError:
        raise InputError(f'unknown encoding "{encoding}". Give one such as cp1252.') from None
    except UnicodeError as error:
        if encoding or marked:
            raise InputError(f"{name} is not {chosen} text. Save it again as UTF-8.") from None
        if isinstance(error, UnicodeDecodeError) and _is_mostly_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: the byte {content[error.start]:#x} is not UTF-8, as the "
                "rest is. Type that character again, and save the file as UTF-8."
            ) from None
    return _guess_encoding(content, name)


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether this is UTF-8 with a few bad bytes. Other encodings seldom form valid sequences."""
    text = content.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= 3 * broken


def _guess_encoding(content: bytes, name: str) -> Decoded:
    from charset_normalizer import from_bytes

    matches = from_bytes(content)
    # A few accented letters fit many code pages, and the Western one is the most common.
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    best = western[0] if western else matches.best()
    if best is None:
        raise InputError(f"{name} is not text in a known encoding. Save it again as UTF-8.")
    return Decoded(str(best), "cp1252" if western else best.encoding, True)


def folded(text: str) -> str:
    """`text` in lower case, without accents and with single spaces."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())
