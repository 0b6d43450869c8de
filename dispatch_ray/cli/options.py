"""Makes each command's flags and help from the declared options."""

import inspect
import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any, TypeVar, get_args

import typer
from pydantic.fields import FieldInfo
from typer.core import TyperCommand

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.options import declared, option_help
from dispatch_ray.core.validation import choices_of
from dispatch_ray.studies.options import COMMAND_OPTIONS, NOT_FOR_SWEEPS

Function = TypeVar("Function", bound=Callable[..., None])

_PAIRS = "KEY=VALUE"
# The values of any other repeated flag are pairs.
_LISTS = ("using", "reuse", "outside")
_HELP = "Print the outcome as JSON, and nothing else, on stdout."
Json = Annotated[bool, typer.Option("--json", help=_HELP)]


class GroupedHelp(TyperCommand):
    """Shows the flags under the headings of their groups, and the examples last."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            is_argument = parameter.param_type_name == "argument"
            heading = getattr(parameter, "rich_help_panel", None)
            if record := parameter.get_help_record(ctx):
                heading = "Arguments" if is_argument else heading or "General"
                sections.setdefault(heading, []).append(
                    (re.sub(r" <(str|list\[str\])>", "", record[0]), record[1])
                )
        for heading in sorted(sections, key=lambda heading: heading == "General"):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [
            piece.strip("{}").replace("...}...", "...")
            for piece in super().collect_usage_pieces(ctx)
        ]

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Examples"):
            for line in (self.epilog or "").splitlines():
                formatter.write(f"  {line}\n")


def with_declared_options(function: Function) -> Function:
    """Have Typer pass the options that are declared for this command to its `**flags`."""
    own = list(inspect.signature(function).parameters.values())[:-1]
    parameters = [*own, *_flags(function.__name__)]
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {each.name: each.annotation for each in parameters}
    return function


def _flags(command: str) -> Iterator[inspect.Parameter]:
    for group in COMMAND_OPTIONS[command]:
        for name, field in group.model_fields.items():
            if declared(field, "has_flag") and not (command == "tune" and name in NOT_FOR_SWEEPS):
                yield _flag(name, field, group.heading)


def _flag(name: str, field: FieldInfo, heading: str) -> inspect.Parameter:
    """Values arrive as text, since the declaration converts and checks them."""
    kind: Any = str
    text, metavar = option_help(field, for_python=False), declared(field, "metavar")
    if field.annotation is bool:
        name, kind = f"no_{name}" if field.default else name, bool
    elif metavar == _PAIRS or name in _LISTS:
        kind, text = list[str], f"{text} Repeat the flag for each one."
    elif float in (field.annotation, *get_args(field.annotation)):
        kind = float
    option = typer.Option(
        f"--{name.replace('_', '-')}",
        metavar=metavar or "|".join(choices_of(field)) or None,
        help=text,
        rich_help_panel=heading,
        show_default=False,
    )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def as_keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """Turn the given flags into Python keywords. For example, `--no-track` is `track=False`."""
    keywords: dict[str, Any] = {}
    for name, value in flags.items():
        if isinstance(value, list | tuple):
            if value:
                keywords[name] = list(value) if name in _LISTS else _as_pairs(name, value)
        elif name.startswith("no_") and value:
            keywords[name.removeprefix("no_")] = False
        elif value is not None and value is not False:
            keywords[name] = value
    return keywords


def _as_pairs(name: str, texts: Any) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"--{name} takes {_PAIRS}, not {wrong[0]!r}")
    pairs = (text.split("=", 1) for text in texts)
    return {key.strip().replace("-", "_"): value.strip() for key, value in pairs}
