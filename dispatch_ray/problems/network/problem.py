"""The problem class of economic dispatch on a network.

An answer holds the output of each unit, in input order, and then the flow of each DC line.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from dispatch_kernels.dispatch.cost import cost_rows
from dispatch_kernels.dispatch.data import Genome
from dispatch_kernels.network.data import NetworkData
from dispatch_ray.core.arrays import Floats
from dispatch_ray.core.deadline import OutOfTimeError, run_deadline
from dispatch_ray.core.errors import InputError
from dispatch_ray.core.findings import TOLERANCE, CheckResult, Proof, ProofBudget
from dispatch_ray.core.problem import CaseMetadata, CaseTables
from dispatch_ray.problems.dispatch.arrays import build_kernel_data
from dispatch_ray.problems.dispatch.genome import build_genome
from dispatch_ray.problems.dispatch.model import Losses, System, Unit
from dispatch_ray.problems.dispatch.problem import DispatchProblem
from dispatch_ray.problems.dispatch.segments import split_units
from dispatch_ray.problems.network.arrays import build_network_data
from dispatch_ray.problems.network.check import NetworkChecker
from dispatch_ray.problems.network.kron import KronFormula
from dispatch_ray.problems.network.matrices import Matrices
from dispatch_ray.problems.network.model import ConstraintHandling, DcLine, Network, finite_or_none
from dispatch_ray.problems.network.time_limit import stop_flag
from dispatch_ray.problems.network.virtual_lines import with_virtual_lines
from dispatch_ray.tables import quote

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dispatch_ray.problems.network.local_search import NetworkLocalSearch

_DC_FLOW_GENES = 21


class NetworkProblem(DispatchProblem):
    """Economic dispatch with the line limits and the losses of a DC power flow.

    `system` holds the units and the total load, and has no loss formula. The DC lines follow the
    units in `system`, because each has limits and a cost as a unit does.
    """

    family = "network"
    proof_share = 0.7  # on a large grid, the proof finds a feasible point before a search does

    def __init__(
        self,
        metadata: CaseMetadata,
        system: System,
        network: Network,
        constraint_handling: ConstraintHandling,
    ) -> None:
        super().__init__(metadata, system)
        self.network, self.constraint_handling = network, constraint_handling
        self.slack = self._find_slack() if constraint_handling.balance == "one-pass" else -1

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.metadata, self.system, self.network, self.constraint_handling)

    @property
    def default_algorithm(self) -> str:
        can_move = any(unit.pmin < unit.pmax for unit in self.system.units)
        return "tempering" if self.constraint_handling.ends_feasible and can_move else "dga"

    @property
    def default_evaluations(self) -> int:
        return min(max(2_000 * self.size, 10_000), 100_000)

    @cached_property
    def augmented_network(self) -> Network:
        """The network with its virtual lines, which the search and the proof use."""
        return with_virtual_lines(self.network)

    @cached_property
    def matrices(self) -> Matrices:
        return Matrices(self.augmented_network)

    @cached_property
    def kron(self) -> KronFormula:
        return KronFormula(self.augmented_network, self.matrices)

    @property
    def genome(self) -> Genome:
        try:
            return self._genome
        except OutOfTimeError:
            return self._build_genome(None)

    @cached_property
    def _genome(self) -> Genome:
        return self._build_genome(self.kron.losses if self.network.has_losses else None)

    def _build_genome(self, losses: Losses | None) -> Genome:
        if not self.network.dc_lines:
            return build_genome(
                build_kernel_data(replace(self.system, losses=losses)), self.segments
            )
        # A DC flow depends on two bus prices, so its gene picks one of a few evenly spaced flows.
        count, units = self.network.unit_bus.size, self.system.units
        units = (*units[:count], *map(_discretised, units[count:]))
        # The genome treats a DC line as a cheap unit, so the demand is raised by its capacity.
        demand = self.system.demand_mw + math.fsum(line.pmax for line in units[count:])
        return build_genome(build_kernel_data(System(units, demand, losses)), split_units(units))

    @cached_property
    def local_search(self) -> "NetworkLocalSearch":
        from dispatch_ray.problems.network.local_search import NetworkLocalSearch

        return NetworkLocalSearch(
            self.augmented_network,
            self.kron,
            self.kernel_data,
            self.segments,
            self.singular_points,
            self.checker.unit_costs,
        )

    @cached_property
    def network_checker(self) -> NetworkChecker:
        return NetworkChecker(self.checker, self.network)

    @cached_property
    def _data(self) -> NetworkData:
        fixed_losses = math.fsum(line.fixed_loss_mw for line in self.network.dc_lines)
        system = replace(self.system, demand_mw=self.system.demand_mw + fixed_losses)
        return build_network_data(
            system, self.augmented_network, self.matrices, self.constraint_handling, self.slack
        )

    def _find_slack(self) -> int:
        """Return the unit with the widest range at the slack bus."""
        network, units = self.network, self.system.units
        if network.island_references.size > 1 or network.fixed_angles:
            raise InputError(
                "--variant: balance=one-pass has one slack unit, so it needs a network with one "
                "island and one reference bus."
            )
        bus = self.constraint_handling.slack_bus or network.buses[network.reference]
        at_slack_bus = [i for i, at in enumerate(network.unit_bus) if network.buses[at] == bus]
        if not at_slack_bus:
            raise InputError(
                f"--variant: no unit is at bus {quote(bus)}. Name one that has a unit as slack_bus."
            )
        return max(at_slack_bus, key=lambda i: units[i].pmax - units[i].pmin)

    def settings(self) -> dict[str, Any]:
        sizes = {"buses": len(self.network.buses), "lines": len(self.network.lines)}
        if self.network.dc_lines:
            sizes |= {"units": self.network.unit_bus.size, "dc_lines": len(self.network.dc_lines)}
        return (
            super().settings() | sizes | self.constraint_handling.model_dump(exclude_defaults=True)
        )

    def kernel_data(self) -> Any:
        data, grid = self._data, self._data.grid
        work = {name: np.zeros_like(getattr(grid, name)) for name in ("bus_work", "line_work")}
        return data._replace(
            units=data.units._replace(work=np.empty_like(data.units.work)),
            generators=data.generators._replace(work=np.empty_like(data.generators.work)),
            grid=grid._replace(**work),
            stop_flag=stop_flag(),
            skipped=run_deadline().skipped,
        )

    def bounds(self) -> tuple[Floats, Floats]:
        units = super().kernel_data()
        return units.lower, units.upper

    def evaluate_points(self, xs: Floats) -> Floats:
        """Return the cost of the units and the DC lines, which needs no power flow."""
        costs = np.empty(len(xs))
        cost_rows(super().kernel_data(), xs, costs)
        return costs

    def check(self, answer: Floats, tolerance: float = TOLERANCE) -> CheckResult:
        return self.network_checker.check(answer, tolerance)

    def prove(self, proof_budget: ProofBudget) -> Proof:
        from dispatch_ray.problems.network.proof import prove_network

        return prove_network(self, proof_budget)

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
            "limit_mw": finite_or_none(network.limit_mw),
        }
        if network.angle_limits_degrees is not None:
            lines["min_flow_mw"], lines["max_flow_mw"] = map(finite_or_none, network.flow_limits_mw)
        count = network.unit_bus.size
        solution = {key: column[:count] for key, column in super().describe(answer).items()}
        solution["lines"] = lines
        if network.dc_lines:
            sent = answer[count:].tolist()
            solution["dc_lines"] = {
                "line": [line.name for line in network.dc_lines],
                "from": [network.buses[line.start] for line in network.dc_lines],
                "to": [network.buses[line.end] for line in network.dc_lines],
                "flow_mw": sent,
                "loss_mw": list(map(DcLine.loss_mw, network.dc_lines, sent)),
            }
        return solution

    def read_answer(self, source: Any, table_options: Mapping[str, str]) -> Floats:
        if isinstance(source, Mapping) and "dispatch_mw" in source and "dc_lines" in source:
            source = _with_dc_flows(source)
        return super().read_answer(source, table_options)

    def plot(self, answer: Floats) -> dict[str, "Figure"]:
        from dispatch_ray.problems.network.plots import plot_line_loading

        flow = self.network_checker.solve(answer)
        figures = super().plot(answer)
        if self.network.lines:
            figures["lines"] = plot_line_loading(self.metadata, self.network, flow)
        return figures

    def to_tables(self) -> CaseTables:
        from dispatch_ray.problems.network.tables import network_tables

        return network_tables(self.system, self.network, self.constraint_handling)

    def to_record(self) -> dict[str, Any]:
        network_keys = {
            "network": self.network.to_record(),
            "treatment": self.constraint_handling.model_dump(),
        }
        return super().to_record() | network_keys


def _discretised(line: Unit) -> Unit:
    """Allow only evenly spaced flows, by prohibiting the zones between them."""
    steps = np.unique(np.linspace(line.pmin, line.pmax, _DC_FLOW_GENES))
    return replace(line, zones=tuple(pairwise(steps.tolist())))


def _with_dc_flows(solution: Mapping[str, Any]) -> dict[str, Any]:
    """Return a solution in which the DC lines follow the units."""
    try:
        lines = solution["dc_lines"]
        joined = {"dispatch_mw": [*solution["dispatch_mw"], *lines["flow_mw"]]}
        if "units" in solution:
            joined["units"] = [*solution["units"], *lines["line"]]
    except (TypeError, LookupError):
        raise InputError(
            "the solution needs the list dispatch_mw, and the lists line and flow_mw in dc_lines."
        ) from None
    return joined
