"""A user's model as a problem. Its record says where the code is, and how to recognise it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.observer import current_observer
from dispatch_ray.core.problem import CaseMetadata, Problem
from dispatch_ray.core.user_code import pack, reference_for, resolve_reference, unpack
from dispatch_ray.problems.base.black_box.functions import BlackBox, FunctionBlock
from dispatch_ray.problems.base.black_box.layout import LARGEST_OBJECTIVE, ValueLayout
from dispatch_ray.problems.base.black_box.problem import BlackBoxProblem
from dispatch_ray.problems.user.general.inspection import (
    ModelInspection,
    bounds_warnings,
    inspect_model,
    read_numbers,
)
from dispatch_ray.problems.user.model import Model

_REFERENCE_SAMPLE = 100
_REFERENCE_MARGIN = 0.1
_LARGEST_VOLUME = 1e300


class ModelBlackBox(BlackBox):
    """The functions of a user's model.

    `known` is the inspection of the model, possibly serialised. Without it, the model is loaded
    from the source in the record when it is first needed.
    """

    family = "custom"
    may_be_undefined = True

    def __init__(
        self, record: dict[str, Any], known: ModelInspection | bytes | None = None
    ) -> None:
        arrays = {key: np.array(v) for key, v in record["shape"].items() if isinstance(v, list)}
        super().__init__(ValueLayout(**record["shape"] | arrays))
        self._record, self._known = record, known

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._record, self._packed)

    @property
    def evaluation_seconds(self) -> float:
        # The rounding of a vectorised function may depend on which rows it gets together.
        is_vectorized = any(function.vectorized for function, _ in self._inspection.functions)
        return 0.0 if is_vectorized else self._inspection.seconds

    def values(self, xs: Floats) -> Floats:
        return self._inspection.values(xs)

    def value_blocks(self, columns: int) -> list[FunctionBlock]:
        return self._inspection.value_blocks(columns)

    def repair_block(self) -> FunctionBlock | None:
        return self._inspection.repair_block()

    def to_record(self) -> dict[str, Any]:
        return self._record

    @cached_property
    def _packed(self) -> bytes:
        return pack(self._inspection, self._record["name"])

    @cached_property
    def _inspection(self) -> ModelInspection:
        if self._known:
            return unpack(self._known) if isinstance(self._known, bytes) else self._known
        name, source = self._record["name"], self._record["source"]
        model = resolve_reference(source, name)
        inspection = inspect_model(model) if isinstance(model, Model) else None
        if inspection is None or _layout_record(inspection.layout) != self._record["shape"]:
            raise InputError(f"{name} has other bounds, objectives or constraints than this job's")
        current, stored = (
            np.array(each, float) for each in (_fingerprint(inspection), self._record["probe"])
        )
        if not np.allclose(current, stored, rtol=1e-9, atol=0, equal_nan=True):
            current_observer.get().warn(
                f"{name} gives other values than when this job began. If it changed, start anew."
            )
        return inspection


def _layout_record(layout: ValueLayout) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in vars(layout).items()}


def _fingerprint(inspection: ModelInspection) -> list[float | None]:
    """Return the values at one fixed point, which show whether the model has changed."""
    return [value if np.isfinite(value) else None for value in inspection.sample(1)[0].tolist()]


def problem_of(model: Model) -> Problem:
    inspection = inspect_model(model)
    record = {
        "name": model.name,
        "source": reference_for(model, model.name),
        "shape": _layout_record(inspection.layout),
        "probe": _fingerprint(inspection),
    }
    notes: tuple[str, ...] = ()
    objectives = inspection.layout.senses.size
    if model.reference_point is not None:
        reference = read_numbers(model.reference_point, f"{model.name}: reference_point")
        if objectives == 1 or reference.shape != (objectives,):
            raise InputError(
                f"{model.name}: reference_point is for several objectives, with a number for each,"
                f" but there are {reference.size} for {objectives}"
            )
        if abs(reference).max() > (farthest := _LARGEST_VOLUME ** (1 / objectives)):
            raise InputError(
                f"{model.name}: reference_point should lie within ±{farthest:.0e},"
                " or the hypervolume overflows"
            )
        record["reference_point"] = reference.tolist()
    elif objectives > 1:
        record["reference_point"] = _guess_reference_point(inspection, model.name)
        notes = (
            f"{model.name} has no reference_point, so its hypervolume is measured from"
            f" {record['reference_point']}, just past the worst of {_REFERENCE_SAMPLE} points.",
        )
    warnings = (*bounds_warnings(model.bounds, model.name), *noise_warnings(inspection))
    return problem_from_record(
        CaseMetadata(model.name, notes=notes, warnings=warnings), record, inspection
    )


def noise_warnings(inspection: ModelInspection) -> Iterator[str]:
    for label in inspection.noisy:
        yield (
            f"{label[0].upper()}{label[1:]} does not repeat at the same point. A search favours"
            " lucky values, so its curve is too optimistic. The result evaluates the answer again."
        )


def problem_from_record(
    metadata: CaseMetadata, record: dict[str, Any], known: ModelInspection | None = None
) -> Problem:
    black_box = ModelBlackBox(record, known)
    if "reference_point" not in record:
        return BlackBoxProblem(metadata, black_box)
    from dispatch_ray.problems.base.black_box.front import BlackBoxFront

    return BlackBoxFront(metadata, black_box, np.array(record["reference_point"]))


def _guess_reference_point(inspection: ModelInspection, name: str) -> list[float]:
    senses = inspection.layout.senses
    minimised = senses * inspection.sample(_REFERENCE_SAMPLE)[:, : senses.size]
    minimised = minimised[(abs(minimised) < LARGEST_OBJECTIVE).all(axis=1)]
    if not len(minimised):
        raise InputError(
            f"{name}: the objectives are NaN or infinite at all of {_REFERENCE_SAMPLE} points."
            " If that is as it should be, give a reference_point."
        )
    spans = np.ptp(minimised, axis=0)
    worst = minimised.max(axis=0) + np.where(spans > 0, _REFERENCE_MARGIN * spans, 1.0)
    return [float(f"{value:.10g}") for value in senses * worst]
