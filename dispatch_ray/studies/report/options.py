"""The options of `report`."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import field_validator

from dispatch_ray.core.choices import TOLERANCE
from dispatch_ray.core.options import OptionGroup, option

FigureFormat = Literal["pdf", "svg", "png"]


class ReportOptions(OptionGroup):
    heading = "Report"

    format: FigureFormat = option("pdf", "The file format of the figures.")
    output: Path = option(
        Path("report"), "The folder to write to. An earlier report in it is replaced.", "DIR"
    )
    against: str | None = option(
        None,
        "The algorithm that the signs +, = and − compare the others with. By default, the first.",
        "LABEL",
    )


class OutsideOptions(OptionGroup):
    heading = "Results of an outside algorithm"

    outside: list[Path] | None = option(
        None,
        "A table or a JSON file of another program's answers, by case and run. They are checked,"
        " and join the comparison.",
        "FILE",
        python="Give one path or a list.",
    )
    tolerance: float = option(
        TOLERANCE,
        "The largest violation with which an outside answer counts as feasible. Raise it for"
        " answers that were printed with few digits.",
        "X",
        ge=0,
    )
    columns: str | None = option(
        None, "What the table's columns mean, if their headers do not say.", "A=run,..."
    )
    sheet: str | None = option(None, "The sheet to read from a workbook.", "NAME")
    encoding: str | None = option(None, "The text encoding of the file, such as cp1252.", "NAME")
    decimal: str | None = option(None, "The decimal mark of the table.", "point|comma")

    @field_validator("outside", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | os.PathLike) else value
