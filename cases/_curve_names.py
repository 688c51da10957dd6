"""Curves under the names that standards, vendors and people give them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

from docr.cases._text import folded
from docr.cases.records import NAMED_CURVES
from docr.cases.records._curves import named_curve

_INVERSE = "(?:inverse?(?:ly)?|invers[ao]|inv|i)"
_SHAPES = {
    "si": f"(?:standard|std|normal(?:ly|e|mente)?|norm|estandar|s|n){_INVERSE}t?|standard|normal",
    "vi": f"(?:very|tres|muy|muito|molto|stark|sehr|v){_INVERSE}t?",
    "ei": f"(?:extrem(?:e|ely|ement|adamente|amente)?|extr?|e){_INVERSE}t?",
    "mi": f"(?:moderate(?:ly)?|moderadamente|mod|m){_INVERSE}",
    "lti": f"(?:longtime|long|lt|langzeit){_INVERSE}?|linv",
    "sti": f"(?:shorttime|short|st){_INVERSE}|shorttime",
    "ltvi": f"(?:longtime|lt)(?:very|v){_INVERSE}",
    "ltei": f"(?:longtime|lt)(?:extremely|e){_INVERSE}",
    "i": "inverse|inv",
}
_SHAPE = {shape: re.compile(f"(?:{pattern})(?:time)?") for shape, pattern in _SHAPES.items()}
_FAMILIES = {
    "iec": {
        "si": "iec-si",
        "i": "iec-si",
        "vi": "iec-vi",
        "ei": "iec-ei",
        "lti": "iec-lti",
        "sti": "iec-sti",
    },
    "ieee": {"mi": "ieee-mi", "vi": "ieee-vi", "ei": "ieee-ei"},
    "us": {"mi": "sel-u1", "i": "sel-u2", "vi": "sel-u3", "ei": "sel-u4", "sti": "sel-u5"},
    "abb": {"si": "abb-ansi-ni", "lti": "abb-lt-i", "ltvi": "abb-lt-vi", "ltei": "abb-lt-ei"},
    "co": {"i": "us-co8", "sti": "us-co2"},
    "iac": {shape: f"ge-iac-{shape}" for shape in ("ei", "vi", "i", "sti")},
}
_FAMILY_WORDS = {
    **dict.fromkeys(("iec", "cei", "bs", "uk"), "iec"),
    **dict.fromkeys(("ieee", "ansi"), "ieee"),
    "us": "us",
    "abb": "abb",
    **dict.fromkeys(("iac", "ge iac", "ge-iac", "geiac"), "iac"),
}
_FAMILY = re.compile(f"(?<![a-z])(ieee|iec|ansi|(?:{'|'.join(_FAMILY_WORDS)})(?![a-z]))")
_FILLER = re.compile(
    r"(?<![0-9])(60255(-(151|3|4))?|255(-[34])?|142|c37\.?112(-\d{4})?)(?![0-9])"
    r"|\b(curves?|curva|courbe|kennlinie|characteristics?|class|type|sel|stage|element"
    r"|(phase )?over.?current|o/?c|idmtl?|inverse definite minimum time( lag)?)\b"
)
_IEC_LETTERS = dict(
    zip("abcdef", ("iec-si", "iec-vi", "iec-ei", "ieee-mi", "ieee-vi", "ieee-ei"), strict=True)
)
"""The letters of IEC 60255-151."""
_CODE = re.compile(r"(?<![a-z0-9./])([cu][1-5]|co-?[28])(?![a-z0-9.])")
_IEC_LETTER = re.compile(r"(?<![a-z0-9.])([a-f])(?![a-z0-9.])(?! ?inv(?:erse)?\W*$)")
_DEFINITE = re.compile(
    r"(definite(time)?|(def|fixed|constant|independent)time)(lag|delay(ed)?)?"
    r"|dt(l|oc)?|dmt|umz|t(ie|e)m(po|ps)(definido|constant|independant)"
)
_ANY_INVERSE = re.compile(
    r"(idmt|idmtl|idmtoc|amz|toc|inversedefiniteminimumtime(lag)?|(inverse|dependent)time)"
    r"(overcurrent)?(relay|curve)?"
)


def curve_name(text: str, header: str = "", offered: Sequence[str] = ()) -> str:
    """The name of the standard curve that a text such as "IEC very inverse", "SI" or "C2" means.

    Several standards have a "very inverse". The column's `header` may say which is meant.
    Otherwise the choice is narrowed to `offered`, the names of the relay's curves in the case.
    """
    names = curve_candidates(text, header)
    if not _families(folded(header)):
        own = [name for name in curve_candidates(text, "iac") if name in offered]
        names = tuple(dict.fromkeys([*names, *own]))
    if len(names) > 1:
        names = tuple(name for name in names if name in offered) or names
    if len(names) > 1:
        raise ValueError(f'the curve "{text}" could be {" or ".join(names)}. Write which.')
    if not names and is_any_inverse(text):
        raise ValueError(f'"{text}" could be any inverse curve. Write which, such as iec-si.')
    return names[0] if names else named_curve(text).name


def curve_names(text: str, header: str = "") -> list[str]:
    """The curves in a list such as "SI, IEC VI". A comma may also be part of one name."""
    is_one = len(curve_candidates(text, header)) == 1
    parts = [text] if is_one else re.split("[,;|\n]", text)
    return [curve_name(part.strip(), header) for part in parts]


def is_any_inverse(text: str) -> bool:
    """Whether a text such as "IDMT" says that a curve is an inverse one, and not which."""
    return _ANY_INVERSE.fullmatch(re.sub(r"[\W_]", "", folded(text))) is not None


@lru_cache(maxsize=1024)
def curve_candidates(text: str, header: str = "") -> tuple[str, ...]:
    """The standard curves that `text` can mean."""
    with suppress(ValueError):
        return (named_curve(text).name,)
    plain = folded(text[:200]).replace("u.s.", "us ").replace("_", " ")
    families = _families(plain) or _families(folded(header))
    coded = {named_curve(code).name for code in _CODE.findall(plain)}
    plain = _CODE.sub(",", plain)
    if families == {"iec"} or (not families and re.search(r"class|type|curve", plain)):
        letters = {_IEC_LETTERS[letter] for letter in _IEC_LETTER.findall(plain)}
        plain = _IEC_LETTER.sub(",", plain)
        # Without the standard's name, a letter only confirms the words beside it.
        coded |= letters if families or _letters(plain) else set()
    if len(coded) > 1:
        return ()
    families = set(_FAMILIES) if coded else families
    # "Very inverse (VI)" and "IEC B: very inverse" say one thing twice.
    pieces = [plain] if _matching_curves(plain, families) else re.split(r"[()/,:]| - ", plain)
    matches = [set(_matching_curves(piece, families)) for piece in pieces if _letters(piece)]
    matches += [coded] if coded else []
    agreed = set.intersection(*matches) if matches else set()
    return tuple(name for name in NAMED_CURVES if name in agreed)


def _families(plain: str) -> set[str]:
    return {_FAMILY_WORDS[word] for word in _FAMILY.findall(plain)}


def _letters(piece: str) -> str:
    return re.sub(r"[\W_]", "", _FILLER.sub("", _FAMILY.sub(" ", piece)))


def _matching_curves(piece: str, families: set[str]) -> list[str]:
    letters = _letters(piece)
    if _DEFINITE.fullmatch(letters):
        return ["definite"]
    if letters in _IEC_LETTERS and families == {"iec"}:
        return [_IEC_LETTERS[letters]]
    with suppress(ValueError):
        return [named_curve(letters).name]
    shapes = [shape for shape, pattern in _SHAPE.items() if pattern.fullmatch(letters)]
    if not families and shapes == ["i"]:
        return []
    chosen = {"abb"} if families == {"abb", "ieee"} else families or {"iec", "ieee"}
    return [name for f in chosen for shape in shapes if (name := _FAMILIES[f].get(shape))]
