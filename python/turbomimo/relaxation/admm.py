"""The native solver: ADMM on a low-rank factor of each snapshot's matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turbomimo import arguments
from turbomimo.arguments import Flags, Floats, Indices
from turbomimo.mapper import Mapper
from turbomimo.native import kernels
from turbomimo.observation import Observation
from turbomimo.relaxation.variables import Variables

TUNE = [1.6, 1.0, 0.0, 1.0, 0.25]
PENALTY = [0.15]
RANK = [None]


@dataclass(frozen=True, eq=False)
class Solution:
    variables: Variables
    values: Floats  # [frames, variables], each a relaxed 1 - 2 bit
    factors: Floats  # [frames, slots, rank], if asked for
    cost: NDArray[np.float64]  # the sum of (tr(C X) - |y|^2) / noise_var, if asked for
    converged: Flags
    iterations: Indices

    @property
    def codeword(self) -> Floats:
        return self.variables.of_codeword(self.values)

    @property
    def slots(self) -> Floats:
        return self.variables.of_slots(self.values)


class Admm:
    """Solves the joint relaxation, or without `parity` the disjoint one."""

    def __init__(
        self, parity: bool, tolerance: float, max_iterations: int, stop_at_codeword: bool = False
    ) -> None:
        self._parity = parity
        self._tolerance = arguments.number("tolerance", tolerance, 0, 1)
        self._max_iterations = arguments.integer("solver iterations", max_iterations, 1, 10**7)
        self._stop_at_codeword = stop_at_codeword
        self._variables: dict[Mapper, Variables] = {}

    def solve(
        self,
        observation: Observation,
        rows: Indices,
        prior: Floats | None,
        *,
        factors: bool = False,
        cost: bool = False,
    ) -> Solution:
        mapper = observation.mapper
        if mapper not in self._variables:
            self._variables[mapper] = Variables(mapper, self._parity)
        variables = self._variables[mapper]
        settings = kernels.SdrSettings(
            rank=RANK[0] or 4,
            max_iterations=self._max_iterations,
            tolerance=self._tolerance,
            stop_at_codeword=self._stop_at_codeword,
            penalty=PENALTY[0],
        )
        priors = variables.priors(prior, len(rows))
        model = observation.model(rows)
        result = kernels.solve_sdr(model, variables.graph, settings, priors, factors, cost, TUNE)
        return Solution(variables, *result)
