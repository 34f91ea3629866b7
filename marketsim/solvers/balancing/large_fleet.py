"""Branch and bound for a large fleet, over the units near the margin and within a node budget."""

from typing import NamedTuple

import numpy as np

from marketsim.model.problems.balancing import BalancingProblem
from marketsim.model.problems.solution import Solution
from marketsim.solvers.backends.highs import Outcome
from marketsim.solvers.balancing.requirements import Requirements
from marketsim.solvers.balancing.screening import Screen
from marketsim.solvers.balancing.window_program import WindowProgram, gap_scale, validated
from marketsim.solvers.deadline import Deadline

# A second search must stand to gain this many times the gap.
_WORTH_A_SEARCH = 10
# Beyond this gap, prices are a poor guide. The second search then has every unit, and more nodes.
_WIDE_GAP, _MORE_NODES = 0.003, 2


class _Found(NamedTuple):
    cost: float
    program: WindowProgram
    outcome: Outcome


def solve_near_margin(
    problem: BalancingProblem, gap: float, nodes: int, deadline: Deadline
) -> Solution | None:
    """Solve a window that has soft constraints, or return None if no schedule is found."""
    requirements, scale = Requirements.of(problem), gap_scale(problem)
    screen, tolerance = Screen(problem, requirements), gap * scale
    held = screen.far_from_margin()
    while True:
        program = WindowProgram(problem, requirements, held)
        if (relaxed := program.relax()) is None:
            return None
        gains = screen.gains(held, duals := program.duals())
        if gains.sum() <= tolerance:
            break
        held = held.without(gains)
    screen.remember(duals)
    # A search's own bound would hold only while the held units stay as they are.
    bound = relaxed.objective - float(gains.sum()) + program.offset

    def search(program: WindowProgram, nodes: int) -> _Found | None:
        outcome = program.search(tolerance, nodes, deadline).best
        return outcome and _Found(outcome.objective + program.offset, program, outcome)

    if (best := search(program, nodes)) is None:
        return None
    other, excess = None, 0.0 if deadline.has_passed else best.cost - bound
    is_worth_more, on = excess > _WORTH_A_SEARCH * tolerance, best.outcome.x[program.is_on] > 0.5
    if is_worth_more and excess > _WIDE_GAP * scale:
        nobody = held._replace(is_held=np.zeros_like(held.is_held))
        other = search(WindowProgram(problem, requirements, nobody), nodes * _MORE_NODES)
    elif is_worth_more and program.dispatch(on):
        # Whole starts and stops move the prices, which may then reach more units.
        gains = screen.gains(held, program.duals())
        if gains.sum() > _WORTH_A_SEARCH * tolerance:
            other = search(WindowProgram(problem, requirements, held.without(gains)), nodes)
    best = other if other and other.cost < best.cost else best
    return validated(problem, best.program.schedule(best.outcome.x), bound, [best.cost])
