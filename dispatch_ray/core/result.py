"""What a verb returns."""

from typing import Any

_HEADLINE = ("status", "objective", "bound", "gap", "best_params", "tuned_mean", "directory")


class Result(dict[str, Any]):
    """The object that `--json` prints. Its keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"no {name!r} in this result, which has {list(self)}") from None

    def __repr__(self) -> str:
        shown = (f"{key}={self[key]!r}" for key in _HEADLINE if key in self)
        return f"Result({', '.join(shown)}, ...)"
