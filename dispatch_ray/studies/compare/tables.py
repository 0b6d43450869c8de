"""A study's summary as text cells, for the terminal, the report and LaTeX."""

from collections.abc import Mapping, Sequence
from typing import Any

from dispatch_ray.core.formats import duration, number, relative

STAND_IN_MARK = "*"
_HEADERS = (
    "case",
    "algorithm",
    "best",
    "mean",
    "SD",
    "feasible",
    "success",
    "mean gap",
    "evaluations",
    "time",
)
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
} | {sign: f"\\{sign}" for sign in "&%$#_{}"}


def summary_table(rows: Sequence[Mapping[str, Any]]) -> tuple[Sequence[str], list[list[str]]]:
    cells = [
        [
            row["case"] + (STAND_IN_MARK if row["stand_in"] else ""),
            row["algorithm"],
            number(row["best"]),
            number(row["mean"]),
            "-" if row["sd"] is None else f"{_above_rounding(row['sd'], row['mean']):.4g}",
            f"{row['feasible']}/{row['runs']}",
            relative(row["success_rate"]),
            relative(row["gap"] and _above_rounding(row["gap"], row["mean"] >= 1)),
            f"{row['evaluations']:,.0f}",
            duration(row["seconds"]),
        ]
        for row in rows
    ]
    return _HEADERS, cells


def _above_rounding(value: float, scale: float) -> float:
    return value if abs(value) > 1e-10 * abs(scale) else 0.0


def stand_in_notes(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    marked = {row["case"]: row["stand_in"] for row in rows if row["stand_in"]}
    return [f"{STAND_IN_MARK} Stand-in data in {case}: {why}." for case, why in marked.items()]


def to_latex(rows: Sequence[Mapping[str, Any]]) -> str:
    """Return a `tabular` for the booktabs package."""
    headers, cells = summary_table(rows)
    lines = [
        rf"\begin{{tabular}}{{ll{'r' * (len(headers) - 2)}}}",
        r"\toprule",
        _latex_row(headers),
    ]
    for index, row in enumerate(cells):
        is_new_case = index == 0 or row[0] != cells[index - 1][0]
        lines += [r"\midrule", _latex_row(row)] if is_new_case else [_latex_row(["", *row[1:]])]
    lines.append(r"\bottomrule")
    lines += [
        rf"\multicolumn{{{len(headers)}}}{{l}}{{{_escape(n)}}} \\" for n in stand_in_notes(rows)
    ]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"


def _escape(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) if sign.isprintable() else " " for sign in text)
