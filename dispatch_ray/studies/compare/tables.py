"""The tables that summarise each algorithm's runs on each case.

They are made from a result alone. One of an earlier release lacks some of the keys.
"""

from collections.abc import Callable, Collection, Sequence

from dispatch_ray.core.formats import common_format, duration, number, percentage
from dispatch_ray.studies.compare.notes import (
    Record,
    baseline_of,
    case_cell,
    caveats,
    objective_title,
    outside_notes,
    success_rule,
    summary_notes,
)
from dispatch_ray.studies.display.document import Cell, Table
from dispatch_ray.studies.display.latex import tabular

Columns = dict[str, list[Cell]]
"""The cells of one case, by header."""

_STATISTICS = ("best", "mean", "median", "worst")
_PAPER = ("optimum", *_STATISTICS, "SD", "feasible", "time (s)", "test")
_EFFORT = (
    *("dual bound", "feasible", "infeasible mean", "violation"),
    *("success (%)", "mean gap (%)", "evaluations", "time (s)"),
)
_TERMINAL = ("best", "mean", "SD", *_EFFORT[:4], "success", "mean gap", "evaluations", "time")
_BEST_KNOWN_MARK = "†"
_MISSING = Cell("-")


def summary_table(result: Record) -> Table:
    """Return the table that the terminal and a notebook show."""
    return _table(result, "summary", "Summary", _TERMINAL, summary_notes(result))


def objective_table(result: Record, against: str | None = None) -> Table:
    """Return the table that papers print. `against` is the algorithm that all are tested with."""
    all_feasible = all(row["feasible"] == row["runs"] for row in result["rows"])
    wanted = [name for name in _PAPER if name != "feasible" or not all_feasible]
    notes = _objective_notes(result, against) + caveats(result["cases"]) + outside_notes(result)
    return _table(result, "summary", _caption(result), wanted, notes, against)


def effort_table(result: Record) -> Table:
    notes = [
        f"Success is ending {success_rule(result)}. The gap is that of the"
        " mean to the proven bound. Evaluations and time are means per run.",
        *summary_notes(result),
    ]
    return _table(result, "effort", "Success and effort", _EFFORT, notes)


def to_latex(result: Record) -> str:
    """Return all columns as one bare `tabular` for the booktabs package."""
    wanted = list(dict.fromkeys([*_PAPER[:-3], *_EFFORT, "test"]))
    notes = [f"{_caption(result)}.", *_objective_notes(result, None), *summary_notes(result)]
    return tabular(_table(result, "summary", "", wanted, notes), is_bare=True)


def reference_label(result: Record, against: str | None) -> str:
    return against or str(result["rows"][0]["algorithm"])


def signs(result: Record, against: str) -> dict[str, dict[str, str]]:
    """Return +, = or − by case and algorithm: better than `against`, level with it, or worse."""
    feasible = {row["case"] for row in result["rows"] if row["feasible"]}
    found: dict[str, dict[str, str]] = {}
    for case, pairs in result["tests"]["wilcoxon"].items():
        for pair in pairs if case in feasible else ():
            if against in (pair["first"], pair["second"]) and pair["pairs"] > 1:
                other = pair["second"] if pair["first"] == against else pair["first"]
                sign = "=" if not pair["better"] else "+" if pair["better"] == other else "−"
                found.setdefault(case, {})[other] = sign
    return found


def _table(
    result: Record,
    name: str,
    caption: str,
    wanted: Sequence[str],
    notes: Sequence[str],
    against: str | None = None,
) -> Table:
    """A column that is empty in every row is left out."""
    against = reference_label(result, against)
    marks, decimals = signs(result, against), _time_decimals(result)
    blocks = [
        _columns(case, rows, marks.get(case["case"], {}), decimals)
        for case, rows in _by_case(result)
    ]
    shown = [
        header
        for header in wanted
        if any(cell.text not in ("-", "") for block in blocks for cell in block[header])
    ]
    has_units = "optimum" in wanted and len(_units(result)) > 1
    keys = ["case", *["objective"] * has_units, "algorithm", *shown]
    return Table(
        name,
        caption,
        [f"vs {against}" if key == "test" else key for key in keys],
        [list(zip(*(block[key] for key in keys), strict=True)) for block in blocks],
        texts=2 + has_units,
        notes=notes,
        shared=("case", "objective", "optimum"),
    )


def _by_case(result: Record) -> list[tuple[Record, list[Record]]]:
    rows: dict[str, list[Record]] = {}
    for row in result["rows"]:
        rows.setdefault(row["case"], []).append(row)
    return [(case, rows[case["case"]]) for case in result["cases"] if case["case"] in rows]


def _columns(case: Record, rows: list[Record], sign: dict[str, str], time_decimals: int) -> Columns:
    def column(key: str, to_text: Callable[[float], str]) -> list[Cell]:
        return [_MISSING if row.get(key) is None else Cell(to_text(row[key])) for row in rows]

    def same(cell: Cell) -> list[Cell]:
        return [cell] * len(rows)

    digits = common_format([case["optimum"], *(r.get(key) for r in rows for key in _STATISTICS)])
    as_objective = f"{{:z{digits}}}".format
    best_known = "" if baseline_of(case).is_proven else _BEST_KNOWN_MARK
    optimum = case["optimum"] is not None and Cell(as_objective(case["optimum"]), mark=best_known)
    columns = {
        "case": same(case_cell(case)),
        "objective": same(Cell(objective_title(case))),
        "algorithm": [Cell(row["algorithm"]) for row in rows],
        "optimum": same(optimum or _MISSING),
        **{key: column(key, as_objective) for key in _STATISTICS},
        "SD": [
            _MISSING if r["sd"] is None else Cell(as_objective(_above_rounding(r["sd"], r["mean"])))
            for r in rows
        ],
        "dual bound": column("dual_bound", number),
        "feasible": [Cell(f"{row['feasible']}/{row['runs']}") for row in rows],
        "infeasible mean": column("infeasible_objective", number),
        "violation": column("infeasible_violation", "{:.4g}".format),
        "success": column("success_rate", percentage),
        "mean gap": [
            Cell(percentage(row["gap"] and _above_rounding(row["gap"], row["mean"] >= 1)))
            for row in rows
        ],
        "success (%)": column("success_rate", lambda share: f"{100 * share:.1f}"),
        "mean gap (%)": column("gap", lambda share: f"{100 * share:z.4f}"),
        "evaluations": column("evaluations", "{:,.0f}".format),
        "time": column("seconds", duration),
        "time (s)": column("seconds", f"{{:.{time_decimals}f}}".format),
        "test": [Cell(sign.get(row["algorithm"], "")) for row in rows],
    }
    if len(rows) > 1 and "direction" in case:
        sense = 1 if case["direction"] == "minimize" else -1
        # The mean of a few lucky runs must not beat that of an algorithm that is always feasible.
        shares = [row["feasible"] / row["runs"] for row in rows]
        reliable = [at for at, share in enumerate(shares) if share == max(shares)]
        for key in (*_STATISTICS, "SD"):
            among = range(len(rows)) if key == "best" else reliable
            columns[key] = with_best_in_bold(columns[key], 1 if key == "SD" else sense, among)
    return columns


def with_best_in_bold(cells: Sequence[Cell], sense: float, among: Collection[int]) -> list[Cell]:
    """Values that are printed alike are equally good."""
    scores = {at: sense * float(cells[at].text) for at in among if cells[at].text != "-"}
    best = min(scores.values(), default=0.0)
    return [cell._replace(is_bold=scores.get(at) == best) for at, cell in enumerate(cells)]


def _above_rounding(value: float, scale: float) -> float:
    return value if abs(value) > 1e-10 * abs(scale) else 0.0


def _time_decimals(result: Record) -> int:
    """Give the shortest time two significant digits."""
    shortest = min((row["seconds"] for row in result["rows"] if row["seconds"]), default=1.0)
    return next((count for count in range(1, 5) if shortest >= 10 ** (1 - count)), 5)


def _units(result: Record) -> list[str]:
    return list(dict.fromkeys(objective_title(case) for case, _ in _by_case(result)))


def _caption(result: Record) -> str:
    units, counts = _units(result), sorted({row["runs"] for row in result["rows"]})
    runs = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else "")
    subject = units[0] if len(units) == 1 else "objective"
    return f"Final {subject} over {runs} run{'' if runs == '1' else 's'}"


def _objective_notes(result: Record, against: str | None) -> list[str]:
    from dispatch_ray.analysis.ranks import LEVEL  # It imports SciPy, which is slow to load.

    cases, against = [case for case, _ in _by_case(result)], reference_label(result, against)
    notes = ["Every objective is from the independent check, and time is the mean per run."]
    if len(result["rows"]) > len(cases):
        notes.append("The best value of each case is in bold.")
    if any(0 < row["feasible"] < row["runs"] for row in result["rows"]):
        notes.append(
            "The statistics are over the feasible runs. Except under best, only the algorithms"
            " with the largest share of feasible runs can be in bold."
        )
    if signs(result, against):
        notes.append(
            f"The signs +, = and − mean significantly better than {against}, no significant"
            " difference, and significantly worse (Wilcoxon's signed-rank test with Holm's"
            f" correction, at {LEVEL:g})."
        )
    if any(case["optimum"] is not None and not baseline_of(case).is_proven for case in cases):
        notes.append(f"{_BEST_KNOWN_MARK} The best known value, which is not proven optimal.")
    return notes
