"""A problem as a mixed-integer program for HiGHS. This is the only place that has floats."""

from itertools import accumulate
from math import floor, isfinite
from typing import Any

import highspy
from attrs import frozen

from crestft.core.solver import Problem
from crestft.services.gridlock.selection import Selection

# The largest gain is scaled to this, so that HiGHS's absolute tolerances mean the same every day.
_LARGEST_COST = 10**6

_STOPPED_IN_GOOD_ORDER = ("kOptimal", "kInterrupt", "kSolutionLimit")


class SolverError(Exception):
    pass


@frozen
class Effort:
    """When to stop. Nothing here is a time, so the answer does not depend on the machine's load."""

    gap: float  # how far short of the bound will do, as a fraction
    rounds: int  # of cuts or of branching: HiGHS asks after each whether to go on


@frozen
class Answer:
    chosen: list[int]
    bound: int  # no choice gains more


def solve(problem: Problem, start: Selection, effort: Effort) -> Answer:
    """Improve on a sound selection. Rounding may have broken a limit in the answer."""
    penny = max(1.0, max(problem.gains) / _LARGEST_COST)
    highs = highspy.Highs()
    for name, value in _options(effort).items():
        highs.setOptionValue(name, value)
    highs.passModel(_program(problem, penny))
    first = highspy.HighsSolution()
    first.col_value = [float(item in start) for item in range(len(problem.gains))]
    highs.setSolution(first)

    rounds = iter(range(effort.rounds))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(next(rounds, None) is None))
    highs.run()
    if (status := highs.getModelStatus()).name not in _STOPPED_IN_GOOD_ORDER:
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    chosen = [item for item, share in enumerate(highs.getSolution().col_value) if share > 0.5]
    bound, total = -highs.getInfo().mip_dual_bound * penny, sum(problem.gains)
    return Answer(chosen, min(floor(bound + 0.5), total) if isfinite(bound) else total)


def _options(effort: Effort) -> dict[str, Any]:
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": effort.gap}
    # The usual tolerance would let a million pounds be overdrawn by one.
    return options if effort.gap else options | {"mip_feasibility_tolerance": 1e-9}


def _program(problem: Problem, penny: float) -> Any:
    """Each limit is scaled by its largest use, since a monitor's integers run to forty digits."""
    scales = [1] * len(problem.room)
    for uses in problem.uses:
        for limit, use in uses.items():
            scales[limit] = max(scales[limit], abs(use))
    size, program = len(problem.gains), highspy.HighsLp()
    program.num_col_, program.num_row_ = size, len(scales)
    program.col_cost_ = [-gain / penny for gain in problem.gains]
    program.col_lower_, program.col_upper_ = [0] * size, [1] * size
    program.integrality_ = [highspy.HighsVarType.kInteger] * size
    program.row_lower_ = [-highspy.kHighsInf] * len(scales)
    program.row_upper_ = [room / scale for room, scale in zip(problem.room, scales, strict=True)]
    matrix = program.a_matrix_
    matrix.start_ = [0, *accumulate(map(len, problem.uses))]
    matrix.index_ = [limit for uses in problem.uses for limit in uses]
    matrix.value_ = [use / scales[limit] for uses in problem.uses for limit, use in uses.items()]
    return program
