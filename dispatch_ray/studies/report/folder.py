"""Writes a report's files. It replaces an earlier report, but never a file of the user's."""

import json
import shutil
import tempfile
from pathlib import Path

from dispatch_ray.analysis.figures import to_file
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.result import Result
from dispatch_ray.store.folders import to_json
from dispatch_ray.store.tables import to_columns, to_csv
from dispatch_ray.studies.display.document import Document, Drawing, Image
from dispatch_ray.studies.display.html import html_page
from dispatch_ray.studies.display.latex import latex_files
from dispatch_ray.studies.display.markdown import markdown_page

_RECORD = "report.json"
_PRINT_DPI = 400


class ReportFolder:
    def __init__(self, path: Path) -> None:
        """Refuse an unsuitable folder now, before any work."""
        try:
            self._given, self.path = path, path.resolve()
            self._earlier = self._earlier_files()
            if self.path.exists() and not self._earlier and any(self.path.iterdir()):
                raise self._refusal("it has files that are not from a report")
        except (OSError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise self._refusal(str(getattr(error, "strerror", error)).lower()) from None

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self._given}: cannot write the report here: {cause}. Choose another folder with"
            " --output DIR"
        )

    def _earlier_files(self) -> set[Path]:
        try:
            record = json.loads((self.path / _RECORD).read_bytes())
            files = {self.path / name for name in record["files"] if record["verb"] == "report"}
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return set()
        return {file for file in files if file.resolve().is_relative_to(self.path)}

    def write(self, document: Document, result: Result, kind: str) -> None:
        """Write into a draft first, so that a failure leaves the earlier report whole."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory() as draft:
                _write_files(Path(draft), document, result, kind)
                self._replace_with(Path(draft), result.files)
        except OSError as error:
            raise self._refusal(str(error.strerror or error).lower()) from None

    def _replace_with(self, draft: Path, names: list[str]) -> None:
        for name in names:
            if (self.path / name).exists() and self.path / name not in self._earlier:
                raise self._refusal(f"its {name} is not from a report")
        for file in self._earlier - {self.path / name for name in names}:
            file.unlink(missing_ok=True)
        # The record comes first, so that the next report can replace one that was interrupted.
        for name in sorted(names, key=lambda name: name != _RECORD):
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(draft / name, self.path / name)


def _write_files(folder: Path, document: Document, result: Result, kind: str) -> None:
    written: list[str] = []
    observer, total, done = current_observer.get(), len(document.drawings()), set[str]()

    def save(name: str, content: bytes) -> None:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
        written.append(name)

    def render(drawing: Drawing) -> Image:
        observer.progress(len(done) / total, f"{len(done)} of {total} figures")
        name = drawing.name
        while name in done:  # The names of two cases may run into those of their figures.
            name += "-2"
        done.add(name)
        figure = drawing.draw()
        png = to_file(figure, "png", _PRINT_DPI) if kind == "png" else to_file(figure, "png")
        figure.set_layout_engine("none")  # The layout is done, and takes most of the time.
        # pdflatex cannot read SVG.
        for suffix in (kind, "pdf") if kind == "svg" else (kind,):
            save(f"figures/{name}.{suffix}", png if suffix == "png" else to_file(figure, suffix))
        width, height = figure.get_size_inches()
        return Image(name, drawing.caption, f"figures/{name}.{kind}", width, height, png)

    document = document.with_images(render)
    texts = {"report.html": html_page(document), "report.md": markdown_page(document)}
    for name, text in (texts | latex_files(document)).items():
        save(name, text.encode(errors="replace"))
    rows = [row | {"ignored": ", ".join(row["ignored"]) or None} for row in result.rows]
    for name, own in (("summary.csv", rows), ("outside.csv", result.outside)):
        if own:
            save(name, to_csv(to_columns(own)))
    result["files"] = sorted([*written, _RECORD])
    save(_RECORD, to_json(result).encode())
