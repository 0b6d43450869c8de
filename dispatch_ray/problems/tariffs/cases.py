"""Loads tariff problems: the built-in ones and users' folders."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from dispatch_ray.core.errors import InputError
from dispatch_ray.core.problem import Label, Problem
from dispatch_ray.core.validation import Settings
from dispatch_ray.problems.folder_names import holds_any
from dispatch_ray.problems.options import CaseOptions

_SOURCE = "Carrasqueira 2017"
_STAND_IN = (
    "loads and spot prices are reconstructed from printed results; the power limit is assumed"
)
_SEMIVECTORIAL = {
    "tariff-semivectorial": {"scenario": "original", "profile": "extended"},
    "tariff-semivectorial-restricted": {"scenario": "original", "profile": "restricted"},
}
_WINDOWS = {
    f"tariff-{scenario}-{profile}": {"scenario": scenario, "profile": profile}
    for scenario in ("original", "v1", "v2")
    for profile in ("base", "restricted", "extended")
} | _SEMIVECTORIAL


class _Attitude(Settings):
    attitude: Literal["optimistic", "pessimistic"] = "optimistic"


class _Variant(_Attitude):
    discomfort: bool = False
    scenario: str | int | None = None
    profile: str | int | None = None


def built_in() -> Mapping[str, str]:
    return {
        name: "Time-of-use prices; 7 periods, 5 appliances"
        + (", and a consumer who minds discomfort" if name in _SEMIVECTORIAL else "")
        + f". {_SOURCE}. Stand-in data: {_stand_in(name)}"
        for name in _WINDOWS
    }


def claims(source: Any) -> bool:
    return holds_any(source, "price_periods", "appliance_cycles", "comfort_windows")


def load(source: Any, options: CaseOptions) -> Problem:
    from dispatch_ray.problems.table_folders import TableFolder
    from dispatch_ray.problems.tariffs.consumer import any_schedule
    from dispatch_ray.problems.tariffs.problem import TariffProblem
    from dispatch_ray.problems.tariffs.reading import read_tariff

    given, name = options.variant or {}, source if isinstance(source, str) else None
    if name:
        options.allow_only(name, "variant")
        _Attitude.parse(given, "--variant")
        given = given | _WINDOWS[name] | {"discomfort": name in _SEMIVECTORIAL}
        source = Path(__file__).parent / "data"
    options.allow_only("a tariff's folder", "variant", "encoding", "decimal")
    variant, folder = _Variant.parse(given, "--variant"), TableFolder(source, options.for_tables())
    choices = {
        key: None if given.get(key) is None else str(given[key]) for key in ("scenario", "profile")
    }
    optimistic = variant.attitude == "optimistic"
    tariff = read_tariff(folder, choices, variant.discomfort, optimistic)
    starts = any_schedule(tariff)
    if starts is None:
        raise InputError(f"{folder.name}: no schedule of the appliances keeps the power limit.")

    suffix, notes = "" if optimistic else " pessimistic", folder.notes
    if "discomfort" in folder and not variant.discomfort:
        notes += ("Discomfort is left aside. To count it, give --variant discomfort=true",)
    if name:
        return TariffProblem(
            Label(name + suffix, _SOURCE, stand_in=_stand_in(name)), tariff, starts
        )
    title = " ".join(filter(None, (folder.name, *choices.values())))
    return TariffProblem(Label(title + suffix, notes=notes), tariff, starts)


def restore(label: Label, record: dict[str, Any]) -> Problem:
    from dispatch_ray.problems.tariffs.consumer import any_schedule
    from dispatch_ray.problems.tariffs.model import Tariff
    from dispatch_ray.problems.tariffs.problem import TariffProblem

    tariff = Tariff.from_record(record)
    starts = any_schedule(tariff)
    assert starts is not None
    return TariffProblem(label, tariff, starts)


def _stand_in(name: str) -> str:
    return _STAND_IN + (", as is the discomfort" if name in _SEMIVECTORIAL else "")
