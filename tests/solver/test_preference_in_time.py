import itertools

import numpy as np
import pytest

from ammd_opt import Space, exact, thin
from ammd_opt.core.budget import Budget


@pytest.mark.parametrize("question", ["exact", "thin"])
def test_swaps_that_run_out_of_time_leave_a_whole_set(question, monkeypatch):
    rng, totals = np.random.default_rng(0), []
    space, values = Space.from_points(rng.random((150, 2))), rng.random(150)
    run = {
        "exact": lambda **given: exact(space, 9, **given),
        "thin": lambda **given: thin(space, 0.1, **given),
    }[question]
    plain = run(threads=1)
    for checks in (0, 2, 3, 4, 5, 10**6):
        counter, budget = itertools.count(), Budget()
        budget.expired = lambda counter=counter, checks=checks: next(counter) >= checks
        for module in ("solver.preference", "solver.thinning.run"):
            monkeypatch.setattr(f"ammd_opt.{module}.budget_of_swaps", lambda *_, own=budget: own)
        result = run(prefer=values, threads=1)
        assert result.status == "optimal" and len(result.indices) == len(plain.indices)
        totals.append(values[result.indices].sum())
        assert checks or "ended the swaps" in result.notices[-1]
    assert totals == sorted(totals) and totals[0] < totals[-1] and not result.notices
