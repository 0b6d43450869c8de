"""The tables of the rank tests."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from dispatch_ray.analysis.ranks import LEVEL
from dispatch_ray.core.formats import common_format
from dispatch_ray.studies.compare.notes import Record, case_cell, caveats, success_rule
from dispatch_ray.studies.compare.tables import reference_label, signs, with_best_in_bold
from dispatch_ray.studies.display.document import Cell, Row, Table, plain_row

_MAX_PAIRS = 28  # those of eight algorithms
_EFFECT = (
    "The effect size is the share of pairs that the first algorithm wins, with a tie as half a"
    " win, so 0.5 means no advantage."
)
_BOLD = f"A p-value below {LEVEL:g} is significant, and is in bold."


def rank_tables(result: Record, against: str | None = None) -> Iterator[Table]:
    tests, against = result["tests"], reference_label(result, against)
    tested = {row["case"] for row in result["rows"] if row["feasible"]} & tests["wilcoxon"].keys()
    cases = [case for case in result["cases"] if case["case"] in tested]
    if not cases or (all(row["runs"] == 1 for row in result["rows"]) and len(cases) == 1):
        return
    notes = [f"Two runs that are both {success_rule(result)} tie."]
    notes += caveats(cases)
    if any(row["runs"] > 1 for row in result["rows"]):
        yield _kruskal_table(tests, cases, notes)
        yield _wilcoxon_table(tests, cases, against, notes)
    yield _ranks_table(result, against, notes)
    if tests["across_cases"]:
        caption = "Wilcoxon's signed-rank test on the means of the cases"
        yield _pairs_table("wilcoxon-cases", caption, tests["across_cases"], against, notes)
    if friedman := tests["friedman"]:
        caption = f"Nemenyi's test over {friedman['blocks']:,} {friedman['over']}"
        yield _pairs_table("nemenyi", caption, friedman["nemenyi"], against, notes)


def _p(value: float, is_decisive: bool = True) -> Cell:
    return Cell(f"{value:.4f}" if value >= 1e-4 else f"{value:.1e}", is_decisive and value < LEVEL)


def _kruskal_table(tests: Record, cases: Sequence[Record], notes: Sequence[str]) -> Table:
    p, effect = tests["kruskal_wallis"], tests["kruskal_wallis_effect_size"]
    rows = [[case_cell(c), _p(p[c["case"]]), Cell(f"{effect[c['case']]:.2f}")] for c in cases]
    caption, headers = "Kruskal-Wallis test of all algorithms", ("case", "p", "effect size ε²")
    return Table("kruskal-wallis", caption, headers, [rows], notes=[_BOLD, *notes])


def _wilcoxon_table(
    tests: Record, cases: Sequence[Record], against: str, notes: Sequence[str]
) -> Table:
    blocks, is_whole = [], True
    for case in cases:
        pairs = _shown_pairs(tests["wilcoxon"][case["case"]], against)
        is_whole &= len(pairs) == len(tests["wilcoxon"][case["case"]])
        headers, rows = _pair_rows(pairs)
        blocks.append([[case_cell(case), *row] for row in rows])
    own = [
        "Runs are paired in the order of their seeds. The mean difference is first minus second,"
        " where both runs are feasible.",
        *_pair_notes(is_whole, against),
    ]
    caption = "Wilcoxon's signed-rank test on each case"
    return Table("wilcoxon", caption, ["case", *headers], blocks, 4, [*own, *notes], ("case",))


def _pairs_table(
    name: str, caption: str, pairs: Sequence[Record], against: str, notes: Sequence[str]
) -> Table:
    shown = _shown_pairs(pairs, against)
    headers, rows = _pair_rows(shown)
    notes = [*_pair_notes(len(shown) == len(pairs), against), *notes]
    return Table(name, caption, headers, [rows], 3 if "better" in pairs[0] else 2, notes)


def _shown_pairs(pairs: Sequence[Record], against: str) -> Sequence[Record]:
    own = [pair for pair in pairs if against in (pair["first"], pair["second"])]
    return own if own and len(pairs) > _MAX_PAIRS else pairs


def _pair_notes(is_whole: bool, against: str) -> list[str]:
    part = f"Only the pairs with {against} are shown, but all pairs were tested."
    return [_BOLD, _EFFECT, *([] if is_whole else [part])]


def _pair_rows(pairs: Sequence[Record]) -> tuple[list[str], list[Row]]:
    # A difference that rounds to zero must not turn the whole column into powers of ten.
    digits = common_format([max(abs(pair.get("mean_difference") or 0) for pair in pairs)])

    def difference(pair: Record) -> Cell:
        value = pair["mean_difference"]
        return Cell("-" if value is None else f"{value:z{digits}}")

    formats: dict[str, tuple[str, Callable[[Record], Cell]]] = {
        "first": ("first", lambda pair: Cell(pair["first"])),
        "second": ("second", lambda pair: Cell(pair["second"])),
        "better": ("better", lambda pair: Cell(pair["better"] or "-")),
        "p": ("p", lambda pair: _p(pair["p"], "p_holm" not in pair)),
        "p_holm": ("p after Holm", lambda pair: _p(pair["p_holm"])),
        "effect_size": ("effect size", lambda pair: Cell(f"{pair['effect_size']:.2f}")),
        "wins": (
            "won/tied/lost",
            lambda pair: Cell("{wins}/{ties}/{losses}".format(**pair)),
        ),
        "mean_difference": ("mean difference", difference),
    }
    shown = [column for key, column in formats.items() if key in pairs[0]]
    return [header for header, _ in shown], [[to_cell(p) for _, to_cell in shown] for p in pairs]


def _ranks_table(result: Record, against: str, notes: Sequence[str]) -> Table:
    counts = Counter(pair for own in signs(result, against).values() for pair in own.items())
    labels = list(dict.fromkeys(row["algorithm"] for row in result["rows"]))
    columns = {"algorithm": plain_row(*labels)}
    own = []
    if friedman := result["tests"]["friedman"]:
        ranks = friedman["mean_ranks"]
        cells = plain_row(*(f"{ranks[label]:.2f}" if label in ranks else "-" for label in labels))
        columns["mean rank"] = with_best_in_bold(cells, 1, range(len(labels)))
        own.append(
            f"Friedman's test over {friedman['blocks']:,} {friedman['over']}: p ="
            f" {friedman['p']:.2g}, Kendall's W = {friedman['effect_size']:.2f}. The critical"
            f" difference is {friedman['critical_difference']:.2f}."
        )
    columns["+/=/−"] = [
        Cell("-" if label == against else "/".join(str(counts[label, sign]) for sign in "+=−"))
        for label in labels
    ]
    own.append(
        f"+/=/− counts the cases on which the algorithm is significantly better than {against},"
        " not significantly different, and significantly worse."
    )
    rows = list(zip(*columns.values(), strict=True))
    return Table("ranks", "Ranks and significant wins", list(columns), [rows], 1, [*own, *notes])
