"""Writes a benchmark's table into the docs."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "benchmarks.md"
MISSED = "**missed**"


def rewrite_section(name: str, method: str, rows: list[str], page: Path = PAGE) -> None:
    """Replace the page's section of that name, or add one at its end."""
    table = "\n".join(["| Figure | Measured | Target |", "|---|---:|---|", *rows])
    introduction, *parts = re.split(r"(?m)^## (.*)\n", page.read_text("utf-8"))
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    sections[name] = f"{method.strip()}\n\n{table}"
    texts = [f"## {title}\n\n{text.strip()}" for title, text in sections.items()]
    page.write_text("\n\n".join([introduction.strip(), *texts]) + "\n", "utf-8")
