import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.mis.reductions.dense import reduce
from tests.solving import (
    has_answer,
    random_question,
)


def test_reductions_keep_the_answer_and_reach_a_fixed_point():
    rng = np.random.default_rng(7)
    removed = np.zeros(3)
    for _ in range(600):
        question = random_question(rng)
        reduction = reduce(question, np.ones(question.n, bool), Budget())
        assert has_answer(reduction.question) == has_answer(question)
        removed += [*map(len, reduction.removals()), len(reduction.taken)]
        if reduction.question.k:
            again = reduce(reduction.question, np.ones(len(reduction.left), bool), Budget())
            assert not any(map(len, again.removals()))
    assert removed.all()
