from dataclasses import replace

import numpy as np
import pytest

from ammd_opt.bitsets.rows import pack
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.engines import small
from ammd_opt.mis.question import Question
from tests.solving import has_answer, most_picks, random_conflicts, random_question


@pytest.mark.parametrize("nodes", [2, 10**6])
def test_it_refutes_only_what_brute_force_does(nodes, monkeypatch):
    monkeypatch.setattr(small, "_MOST_NODES", nodes)
    rng = np.random.default_rng(0)
    for _ in range(300):
        question = random_question(rng)
        if small.quickly_refuted(question):
            assert not has_answer(question)
        elif nodes > 2 and not question.quotas.binding:
            assert has_answer(question)


@pytest.mark.parametrize("n", [63, 64, 65])
def test_it_uses_a_whole_word_and_no_more(n, monkeypatch):
    monkeypatch.setattr(small, "_MOST_NODES", 10**6)
    rng = np.random.default_rng(n)
    for _ in range(3):
        flags = random_conflicts(rng, n)
        k = most_picks(flags)
        question = Question(pack(flags), k, Quotas.none(n, k + 1), np.empty(0, np.int64))
        assert not small.quickly_refuted(question)
        assert small.quickly_refuted(replace(question, k=k + 1)) == (n <= 64)
