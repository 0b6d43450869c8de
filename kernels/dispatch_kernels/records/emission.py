"""The data of dispatch with cost and emission as its objectives."""

from typing import NamedTuple

from dispatch_kernels.records import Floats
from dispatch_kernels.records.dispatch import DispatchData


class EmissionData(NamedTuple):
    lower: Floats
    upper: Floats
    system: DispatchData
    curves: Floats  # a row a unit: em2, em1, em0, em_exp, em_rate
