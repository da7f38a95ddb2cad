import numpy as np

from ammd_opt.bitsets.rows import set_of
from ammd_opt.mis.search.swaps import Swaps
from tests.solving import (
    has_answer,
    is_answer,
    random_question,
)


def test_tabu_search_finds_an_answer_exactly_where_there_is_one():
    rng = np.random.default_rng(9)
    for seed in range(400):
        question = random_question(rng)
        usable = set_of(np.arange(question.n), question.n)
        swaps = Swaps(question.conflicts, usable, question.k, question.quotas, question.hint, seed)
        points = swaps.run(20_000)
        assert (points is not None) == has_answer(question)
        assert points is None or is_answer(question, points)
