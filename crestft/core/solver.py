"""How the rules ask for a hard choice to be made, without knowing who makes it."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from attrs import frozen


@frozen
class Problem:
    """Choose the items with the greatest total gain, within every limit."""

    gains: Sequence[int]
    # Each limit is what the items use of something, by index, and how much of it there is.
    limits: Sequence[tuple[Mapping[int, int], int]]


class Solver(Protocol):
    def __call__(self, problem: Problem) -> Sequence[int] | None:
        """The indexes chosen, or None if it failed. This is a proposal, to be checked exactly."""


def no_solver(problem: Problem) -> None:
    return None
