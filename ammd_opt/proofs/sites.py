"""The verifier's distances between sites, which are the first nodes of their graph."""

import numpy as np

from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.limits import MATRIX_POINTS
from ammd_opt.proofs.measuring import Paths


class SitePaths(Paths):
    def close_cells(self, cells: list[Ints], limit: float) -> Flags:
        """Sites are few beside the nodes, so every pair of them is measured."""
        members, starts = np.concatenate(cells), np.cumsum([0, *map(len, cells[:-1])])
        if len(members) > MATRIX_POINTS:
            return super().close_cells(cells, limit)
        by_rows = np.logical_and.reduceat(self.close_pairs(members, limit), starts, axis=1)
        return np.asarray(np.logical_and.reduceat(by_rows, starts))
