"""The barrier method's one loop: Algorithm A of Wächter and Biegler."""

from typing import Protocol, TypeVar

from nlsolve.barrier.forms.iterate import Iterate
from nlsolve.barrier.line_search import LineSearch
from nlsolve.barrier.mu import MuRule
from nlsolve.barrier.newton import Newton
from nlsolve.barrier.trial import Move

End = TypeVar("End", covariant=True)


class Phase(Protocol[End]):
    """What differs between solving the user's problem and restoring feasibility."""

    mu_rule: MuRule
    newton: Newton
    line_search: LineSearch

    @property
    def least_mu(self) -> float: ...

    def test(self, move: Move) -> End | None:
        """Report the iterate, and say if it ends the phase well. A failure raises Stop."""

    def adjust(self, move: Move) -> Move:
        """The same move, in another form of the problem if the present one no longer serves."""

    def stall(self) -> None:
        """Raise Stop: steps have become tiny, and μ is as small as it gets."""

    def prefers_restoration(self, move: Move) -> bool:
        """Should restoration come without a line search being tried?"""

    def restore(self, iterate: Iterate) -> Move:
        """Find the next iterate when the line search has none, or raise Stop."""


def run(phase: Phase[End], move: Move) -> End:
    while (end := phase.test(move)) is None:
        move = step(phase, phase.adjust(move))
    return end


def step(phase: Phase[End], move: Move) -> Move:
    mu_rule, newton, line_search = phase.mu_rule, phase.newton, phase.line_search
    iterate = mu_rule.update(move, phase.least_mu, line_search.stalled)
    if iterate.mu != move.iterate.mu:
        line_search.restart()
    elif line_search.stalled:
        phase.stall()
    if phase.prefers_restoration(move):
        found = line_search.search(iterate, None)
    else:
        found = line_search.try_whole(iterate, mu_rule.proposal(iterate))
        found = found or line_search.search(iterate, newton.step(iterate))
    return found or phase.restore(line_search.give_up())
