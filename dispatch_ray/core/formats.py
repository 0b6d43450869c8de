"""How numbers are written for people."""


def number(value: float | None) -> str:
    """Write a cost to four decimals, and anything far from that scale to six digits."""
    if value is None:
        return "-"
    return f"{value:.4f}" if 1 <= abs(value) < 1e11 else f"{value:.6g}"


def relative(share: float | None) -> str:
    return "-" if share is None else f"{100 * share:.3g}%"


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.1f} s"
