"""What is left of a search, in a form that can travel to another machine or to a later run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ammd_opt.core.arrays import Bits, Ints
from ammd_opt.mis.spool import ROOT, Spool


class Subtree(NamedTuple):
    """What is left to do after these picks: look among `alive`."""

    picks: Ints
    alive: Bits
    guards: Bits
    share: float = 1.0  # of the whole tree, as estimated
    section: int = ROOT


class Frontier(NamedTuple):
    """The open subtrees, and what the work so far has given."""

    subtrees: list[Subtree]
    first_picks: list[int]  # in the order in which they were taken
    logs: list[Spool]
    share: float = 0.0  # of the whole tree that is done
    work: int = 0


class Damaged(Exception):
    """A search failed in the middle of a step, so its open subtrees may not be all."""


@dataclass
class Ledger:
    """Where the searches for one threshold report.

    If there are `searches`, each enters itself under the digest of its graph, and goes on from what
    it finds there.
    """

    searches: dict[str, Callable[[], Frontier]] | None = None
    share: float = 0.0  # of the latest search's tree that is done
    portion: float = 1.0  # of a cluster that they may keep busy

    def forget(self) -> None:
        """The searches so far were on a graph that will not come again."""
        self.share = 0.0
        if self.searches is not None:
            self.searches.clear()
