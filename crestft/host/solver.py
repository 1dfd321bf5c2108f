"""The solver behind the night batch."""

from crestft.core.solver import Problem


def solve(problem: Problem) -> list[int]:
    """The indexes to choose. Whatever this raises is logged, and the queue settles unaided."""
    return []
