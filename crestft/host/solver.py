"""The solver behind the night batch and look-ahead: independent parts, each by the fittest means.

A small part is searched in exact arithmetic, which also settles every tie. HiGHS takes the rest.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Final

from crestft.core.solver import Problem
from crestft.host import highs
from crestft.host.highs import Answer, Effort
from crestft.services.gridlock.reduction import parts, restricted
from crestft.services.gridlock.selection import Selection, completed

# The search: the most items in a part, the steps shared among all parts, and the least for one.
SEARCH_SIZE: Final = 40
SEARCH_STEPS: Final = 600_000
LEAST_STEPS: Final = 2_000

# HiGHS: the gap that will do in a problem of up to so many items, and in any larger one.
GAPS: Final = ((200, 0.0), (20_000, 0.005))
WIDEST_GAP: Final = 0.02
# A round costs more in a larger problem, so the work allowed is rounds × items.
WORK: Final = 500_000
LEAST_ROUNDS: Final = 8
MOST_ROUNDS: Final = 2_000

# Where that leaves a gap: the items that are chosen afresh at a time, and how hard and how often.
NEIGHBOURHOOD: Final = 1_000
NEIGHBOURHOOD_EFFORT: Final = Effort(0.002, 40)
SWEEPS: Final = 2


def solve(problem: Problem) -> list[int]:
    """The indexes to choose. Whatever this raises is logged, and the queue settles unaided."""
    return optimise(problem).chosen


def optimise(problem: Problem) -> Answer:
    size = len(problem.gains)
    pieces = parts(problem, range(size))
    steps = max(LEAST_STEPS, SEARCH_STEPS // max(1, len(pieces)))
    gap = next((gap for most, gap in GAPS if size <= most), WIDEST_GAP)
    effort = Effort(gap, min(MOST_ROUNDS, max(LEAST_ROUNDS, WORK // max(1, size))))
    chosen, bound = [], 0
    for items in pieces:
        part = restricted(problem, items, problem.room)
        answer = _all_of(part) or _search(part, steps) or _by_highs(part, effort)
        chosen += [items[item] for item in answer.chosen]
        bound += answer.bound
    return Answer(sorted(chosen), bound)


def _all_of(part: Problem) -> Answer | None:
    everything = Selection(part, range(len(part.gains)))
    return Answer(everything.items, everything.gain) if everything.is_sound else None


def _search(part: Problem, steps: int) -> Answer | None:
    """Branch and bound, taking each item before leaving it. None if the steps run out."""
    size, uses = len(part.gains), part.uses
    if size > SEARCH_SIZE:
        return None
    # What each limit would have left if every undecided item gave to it and none took.
    most = list(part.room)
    for each in uses:
        for limit, use in each.items():
            most[limit] -= min(use, 0)
    taken: list[int] = []
    best = Answer([], 0)

    def visit(item: int, within_reach: int) -> None:
        nonlocal best, steps
        steps -= 1
        if within_reach <= best.bound or steps < 0:
            return
        if item == size:
            best = Answer(list(taken), within_reach)
            return
        taken.append(item)
        try_with([(limit, use) for limit, use in uses[item].items() if use > 0], item, within_reach)
        taken.pop()
        forgone = [(limit, -use) for limit, use in uses[item].items() if use < 0]
        try_with(forgone, item, within_reach - part.gains[item])

    def try_with(losses: list[tuple[int, int]], item: int, within_reach: int) -> None:
        if all(most[limit] >= loss for limit, loss in losses):
            for limit, loss in losses:
                most[limit] -= loss
            visit(item + 1, within_reach)
            for limit, loss in losses:
                most[limit] += loss

    visit(0, sum(part.gains))
    return best if steps >= 0 else None


def _by_highs(part: Problem, effort: Effort) -> Answer:
    plain = completed(part)
    answer = highs.solve(part, plain, effort)
    best = max(plain, completed(part, answer.chosen), key=lambda each: each.merit)
    for sweep in range(SWEEPS if len(part.gains) > NEIGHBOURHOOD else 0):
        for items in _neighbourhoods(part, backwards=sweep % 2 == 1):
            if best.gain * (1 + effort.gap) < answer.bound:
                _choose_afresh(best, items)
    best.fill()
    best.favour_the_first()
    return Answer(best.items, max(answer.bound, best.gain))


def _neighbourhoods(part: Problem, *, backwards: bool) -> Iterator[list[int]]:
    """Every item once, beside those with which it shares its narrowest limits.

    Those are positions in stock. Cash links nearly everything, and so tells nothing.
    """
    sharing: dict[int, list[int]] = defaultdict(list)
    for item, uses in enumerate(part.uses):
        for limit in uses:
            sharing[limit].append(item)
    seen, followed, found = set(), set(), []
    for seed in range(len(part.gains))[:: -1 if backwards else 1]:
        reached = [] if seed in seen else [seed]
        seen.add(seed)
        for item in reached:
            for limit in sorted(part.uses[item], key=lambda limit: len(sharing[limit]))[:2]:
                if limit not in followed and len(sharing[limit]) <= NEIGHBOURHOOD // 20:
                    followed.add(limit)
                    reached += [other for other in sharing[limit] if other not in seen]
                    seen.update(sharing[limit])
            found.append(item)
            if len(found) == NEIGHBOURHOOD:
                yield found
                found = []
    if found:
        yield found


def _choose_afresh(selection: Selection, items: Sequence[int]) -> None:
    """Solve for some items while the rest stay as they are, and keep the answer if it is better."""
    before, gain = [item for item in items if item in selection], selection.gain
    start = [position for position, item in enumerate(items) if item in selection]
    selection.exchange(before, [])
    piece = restricted(selection.problem, items, selection.left)
    answer = highs.solve(piece, Selection(piece, start), NEIGHBOURHOOD_EFFORT)
    after = [items[position] for position in answer.chosen]
    selection.exchange([], after)
    if selection.gain <= gain or not selection.is_sound:
        selection.exchange(after, before)
