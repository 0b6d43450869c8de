"""Turns any text into ASCII that pdflatex prints as text, with no package and no special font."""

import re
import unicodedata

from dispatch_ray.core.formats import one_line

_SIGNS = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    # After the end of a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\ldots{}",
    "€": "EUR",
    "£": r"\pounds{}",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "ı": r"\i{}",
}
_MATHEMATICS = {
    "−": "-",
    "×": r"\times",
    "±": r"\pm",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "·": r"\cdot",
    "→": r"\rightarrow",
    "∞": r"\infty",
    "†": r"\dagger",
    "°": r"^\circ",
    "²": "^2",
    "³": "^3",
    "µ": r"\mu",
    "λ": r"\lambda",
    "Λ": r"\Lambda",
} | {
    letter: "\\"
    + (str.title if letter.isupper() else str.lower)(unicodedata.name(letter).split()[-1])
    for letter in "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def printable(text: str) -> str:
    """Replace each letter that the standard fonts lack by its code, such as [U+4E2D]."""
    letters = unicodedata.normalize("NFC", one_line(text))
    return "".join(each if _letter(each) else f"[U+{ord(each):04X}]" for each in letters)


def escape(text: str) -> str:
    # TeX would join two hyphens into a dash.
    pairs = re.findall(r"(?=(..?))", printable(text))
    return "".join("-{}" if pair == "--" else _letter(pair[0]) for pair in pairs)


def _letter(letter: str) -> str:
    """Return the letter's source, or nothing if it cannot be printed."""
    if letter in _SIGNS:
        return _SIGNS[letter]
    if letter in _MATHEMATICS:
        return f"${_MATHEMATICS[letter]}$"
    if letter.isascii():
        return letter
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return ""
