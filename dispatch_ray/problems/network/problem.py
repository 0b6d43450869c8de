"""Dispatch on a network as the verbs see it. An answer is each unit's output, in input order."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_kernels.records.dispatch import Genome
from dispatch_kernels.records.network import NetworkData
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.findings import TOLERANCE, Effort, Proof, Verdict
from dispatch_ray.core.problem import Label
from dispatch_ray.problems.dispatch.arrays import lay_out
from dispatch_ray.problems.dispatch.genome import build_genome
from dispatch_ray.problems.dispatch.model import Losses, System
from dispatch_ray.problems.dispatch.problem import DispatchProblem
from dispatch_ray.problems.network.arrays import kron_losses, lay_out_network
from dispatch_ray.problems.network.check import NetworkChecker
from dispatch_ray.problems.network.matrices import Matrices
from dispatch_ray.problems.network.model import Network, Treatment
from dispatch_ray.problems.tables import quote

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dispatch_ray.problems.network.walking import Terrain


class NetworkProblem(DispatchProblem):
    """`system` holds the units and the total load. The losses are the network's."""

    family = "network"

    def __init__(
        self, label: Label, system: System, network: Network, treatment: Treatment
    ) -> None:
        super().__init__(label, system)
        self.network, self.treatment = network, treatment
        self.slack = self._find_slack() if treatment.balance == "one-pass" else -1

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.label, self.system, self.network, self.treatment)

    @property
    def default_algorithm(self) -> str:
        can_move = any(unit.pmin < unit.pmax for unit in self.system.units)
        return "tempering" if self.treatment.ends_feasible and can_move else "dga"

    @property
    def default_evaluations(self) -> int:
        return min(max(2_000 * self.size, 10_000), 100_000)

    @cached_property
    def matrices(self) -> Matrices:
        return Matrices(self.network)

    @cached_property
    def kron(self) -> Losses:
        return kron_losses(self.network, self.matrices)

    @cached_property
    def genome(self) -> Genome:
        losses = self.kron if self.network.has_losses else None
        return build_genome(lay_out(replace(self.system, losses=losses)), self.stretches)

    @cached_property
    def terrain(self) -> "Terrain":
        from dispatch_ray.problems.network.walking import Terrain

        return Terrain(self)

    @cached_property
    def network_checker(self) -> NetworkChecker:
        return NetworkChecker(self.checker, self.network)

    @cached_property
    def _data(self) -> NetworkData:
        import dispatch_kernels.network.repair  # noqa: F401 - gives `evaluate` its body

        return lay_out_network(self.system, self.network, self.matrices, self.treatment, self.slack)

    def _find_slack(self) -> int:
        """Return the unit with the widest range at the slack bus."""
        network, units = self.network, self.system.units
        bus = self.treatment.slack_bus or network.buses[network.reference]
        there = [i for i, at in enumerate(network.unit_bus) if network.buses[at] == bus]
        if not there:
            raise InputError(
                f"--variant: no unit is at bus {quote(bus)}. Name one that has a unit as slack_bus."
            )
        return max(there, key=lambda i: units[i].pmax - units[i].pmin)

    def settings(self) -> dict[str, Any]:
        sizes = {"buses": len(self.network.buses), "lines": len(self.network.lines)}
        return super().settings() | sizes | self.treatment.model_dump(exclude_defaults=True)

    def kernel_data(self) -> Any:
        data, circuit = self._data, self._data.circuit
        work = {name: np.zeros_like(getattr(circuit, name)) for name in ("bus_work", "line_work")}
        units = data.units._replace(work=np.empty_like(data.units.work))
        return data._replace(units=units, circuit=circuit._replace(**work))

    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> Verdict:
        return self.network_checker.judge(answer, tolerance)

    def prove(self, effort: Effort) -> Proof:
        from dispatch_ray.problems.network.proof import prove_network

        return prove_network(self, effort)

    def rate_bounds(self) -> Mapping[str, float]:
        return {}

    def describe(self, answer: Floats) -> dict[str, Any]:
        network, flow = self.network, self.network_checker.solve(answer)
        unknown = [None] * len(network.lines)
        lines = {
            "line": list(network.lines),
            "from": [network.buses[bus] for bus in network.start],
            "to": [network.buses[bus] for bus in network.end],
            "flow_mw": flow.flow_mw.tolist() if flow.converged else unknown,
            "loss_mw": flow.loss_mw.tolist() if flow.converged else unknown,
            "limit_mw": [mw if mw < math.inf else None for mw in network.limit_mw.tolist()],
        }
        return super().describe(answer) | {"lines": lines}

    def draw(self, answer: Floats) -> dict[str, "Figure"]:
        from dispatch_ray.problems.network.plots import draw_line_loading

        flow = self.network_checker.solve(answer)
        return super().draw(answer) | {"lines": draw_line_loading(self.network, flow)}

    def to_record(self) -> dict[str, Any]:
        own = {"network": self.network.to_record(), "treatment": self.treatment.model_dump()}
        return super().to_record() | own
