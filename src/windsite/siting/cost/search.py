"""What COST's searches share: the best siting so far, the bound, and the effort that is left."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pypsa
from numpy.typing import ArrayLike

from windsite.errors import InfeasibleError
from windsite.network.components import RATINGS
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.siting.cost.task import CostTask

logger = logging.getLogger(__name__)

CLOSE_ENOUGH = 2e-5  # of the cost
LEAST_EXTRA_SITES = 40
_OVERHEAD_CAPACITIES = 300  # the time of a smaller model goes on other things than its sites


@dataclass
class Search(ABC):
    task: CostTask
    solve: Callable[[pypsa.Network], object]
    selected: np.ndarray = field(init=False)
    network: pypsa.Network = field(init=False)
    objective: float = np.inf
    relaxed_objective: float | None = None
    bound: float = -np.inf
    tried: list[tuple[np.ndarray, float]] = field(default_factory=list)
    solves: int = 0
    effort_left: float = 0.0

    @abstractmethod
    def run(self) -> None:
        """Spend the effort on better sitings."""

    @abstractmethod
    def learn(self, network: pypsa.Network, casting: np.ndarray, is_best: bool) -> float:
        """Price the candidates, and return a bound. The network has the wakes of `casting`."""

    def judge(self, siting: np.ndarray, network: pypsa.Network | None = None) -> float:
        """The objective of a whole siting, which is kept if it is the best."""
        for earlier, objective in self.tried:
            if (earlier == siting).all():
                return objective
        if network is None:
            network = self._solved(self.task.network(siting), effort=1.0)
        objective = _objective(network)
        self._record(network, siting, "A siting", objective < self.objective)
        self.tried.append((siting, objective))
        if objective < self.objective:
            self.selected, self.network, self.objective = siting, network, objective
        return objective

    def attempt(self, siting: np.ndarray) -> None:
        if self.effort_left < 1 or not self.can_improve(self.objective, CLOSE_ENOUGH):
            return
        try:
            self.judge(siting)
        except InfeasibleError:
            self.tried.append((siting, np.inf))

    def was_tried(self, siting: np.ndarray) -> bool:
        return any((earlier == siting).all() for earlier, _ in self.tried)

    def solve_relaxed(
        self, offered: np.ndarray, casting: np.ndarray, charge: ArrayLike = 0.0
    ) -> pypsa.Network:
        relaxed = self.task.relaxed_network(offered, casting, charge)
        network = self._solved(relaxed, self.effort(offered))
        charged = self.task.built_shares(network) @ (self.task.potential_mw * charge)
        self.relaxed_objective = _objective(network) - float(charged)
        self._record(network, casting, f"A mix of {offered.sum()} sites", False, float(charged))
        return network

    def can_improve(self, objective: float, tolerance: float) -> bool:
        return objective - self.bound > tolerance * abs(objective)

    def _solved(self, network: pypsa.Network, effort: float) -> pypsa.Network:
        self.solves += 1
        self.effort_left -= effort
        self.solve(network)
        return network

    def _record(
        self,
        network: pypsa.Network,
        casting: np.ndarray,
        what: str,
        is_best: bool,
        charged: float = 0,
    ) -> None:
        self.bound = max(self.bound, self.learn(network, casting, is_best))
        cost_meur = (_objective(network) - charged) / 1e6
        logger.info("%s costs %.2f M EUR, and none below %.2f.", what, cost_meur, self.bound / 1e6)

    @property
    def _capacities(self) -> int:
        extendable = sum(
            int(self.network.components[kind].static[f"{rating}_extendable"].sum())
            for kind, rating in RATINGS.items()
        )
        return max(extendable, _OVERHEAD_CAPACITIES)

    def effort(self, offered: np.ndarray) -> float:
        """A solve's time grows about with the square of the number of capacities to size."""
        extra = max(0, int(offered.sum() - self.selected.sum()))
        return (1.0 + extra / self._capacities) ** 2

    def affordable_sites(self, effort: float) -> int:
        """How many sites a solve of this effort can hold, up to about twice those of a siting."""
        total = int(self.selected.sum())
        extra = int((max(effort, 1.0) ** 0.5 - 1) * self._capacities)
        return total + min(extra, max(total, LEAST_EXTRA_SITES))


def _objective(network: pypsa.Network) -> float:
    return float(network.meta[SOLVE_RESULT_KEY]["objective"])
