"""How numbers are written, and series coloured, for people."""

from collections.abc import Iterable

COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#333333", "#8c6d31", "#7b4fbf", "#999933"),
)


def number(value: float | None) -> str:
    """Write a cost to four decimals, and anything far from that scale to six digits."""
    if value is None:
        return "-"
    return f"{value:.4f}" if 1 <= abs(value) < 1e11 else f"{value:.6g}"


def percentage(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.3g}%"


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


def common_format(values: Iterable[float | None]) -> str:
    """Return one format for values that stand side by side, so that their digits line up."""
    sizes = [abs(value) for value in values if value]
    smallest, largest = min(sizes, default=1.0), max(sizes, default=1.0)
    if smallest < 0.01 or largest >= 1e11:
        return ".4e"
    return ".4f" if largest >= 1 else ".6f"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def shorten(text: str, longest: int) -> str:
    """Cut out the middle of a long name, since its end often tells it from the others."""
    text, end = one_line(text), longest // 2
    return text if len(text) <= longest else f"{text[: longest - end - 1]}…{text[-end:]}"
