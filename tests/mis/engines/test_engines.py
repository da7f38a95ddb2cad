from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from ammd_opt.bitsets.rows import pack, unpack
from ammd_opt.core.budget import Budget
from ammd_opt.core.cluster import Workers
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis import spool
from ammd_opt.mis.engines import decision, forest, mip, remote, sat, search
from ammd_opt.mis.engines.cover import clique_model
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.question import Question
from ammd_opt.mis.reductions.dense import components
from ammd_opt.mis.setting import Setting
from ammd_opt.proofs.kernel.dense import replay
from ammd_opt.proofs.kernel.graphs import naming
from tests.solving import (
    as_goal,
    finish,
    has_answer,
    is_answer,
    most_picks,
    random_conflicts,
    random_question,
)

NO_HINT = np.empty(0, np.int64)


EAGER = {"work_at_home": 0, "task_work": 500, "work_per_thread": 0}
PLAIN = Parameters(share_worth_reducing=2)
REDUCING = Parameters(
    share_worth_reducing=-1, branches_worth_reducing=1, weighed_picks=0, weighed_points=range(999)
)


def searched(question, style, logging=False, sharers=1, cluster=None):
    engine = search.Search(question, Setting(Budget(), "search", logging, style, cluster=cluster))
    while (answer := engine.step(sharers)) is None:
        pass
    return answer


def check_proof(proof, question):
    steps = list(proof(np.arange(question.n)))
    replay(left := iter(steps), *as_goal(question), naming(range(question.n)))
    assert not list(left)
    return steps


def check_at_the_optimum(flags, style, **options):
    k = most_picks(flags)
    question = Question(pack(flags), k, Quotas.none(len(flags), k + 1), NO_HINT)
    assert is_answer(question, searched(question, style, **options).points)
    harder = replace(question, k=k + 1)
    answer = searched(harder, style, logging=True, **options)
    assert answer.verdict == "no"
    check_proof(answer.proof, harder)


@pytest.fixture(params=[PLAIN, REDUCING], ids=["plain", "reducing"])
def style(request):
    return request.param


def test_search_matches_brute_force(style):
    rng = np.random.default_rng(1)
    for _ in range(600):
        question = random_question(rng)
        answer = searched(question, style)
        assert (answer.verdict == "yes") == has_answer(question)
        assert answer.points is None or is_answer(question, answer.points)


@pytest.mark.parametrize("sharers", [1, 3])
def test_search_is_right_on_deep_trees_when_paused_and_divided(style, sharers, monkeypatch):
    monkeypatch.setattr(forest, "STEP_WORK", 120)
    monkeypatch.setattr(spool, "_PIECE", 100)
    monkeypatch.setattr(spool, "_READABLE", 300)
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1000)
    rng = np.random.default_rng(2)
    for _ in range(40):
        flags = random_conflicts(rng, int(rng.integers(30, 60)))
        check_at_the_optimum(flags, style, sharers=sharers)


def test_tasks_that_are_lost_at_random_lose_no_answer(style, monkeypatch):
    """Whenever all workers are gone, their subtrees come back as they were lent."""
    monkeypatch.setattr(forest, "STEP_WORK", 120)
    rng, style = np.random.default_rng(4), style.but(cluster=EAGER)
    with ThreadPoolExecutor(1) as pool:
        cluster = Workers(pool, threads=lambda: 3 * (rng.random() < 0.7))
        for _ in range(15):
            check_at_the_optimum(random_conflicts(rng, 50), style, cluster=cluster)


@pytest.mark.parametrize("sharers", [1, 3])
def test_the_share_that_is_done_grows_to_one(style, sharers, monkeypatch):
    monkeypatch.setattr(forest, "STEP_WORK", 2000)
    flags = np.random.default_rng(5).random((70, 70)) < 0.2
    flags |= flags.T | np.eye(70, dtype=bool)
    k, setting, shares = most_picks(flags) + 1, Setting(Budget(), parameters=style), []
    engine = search.Search(Question(pack(flags), k, Quotas.none(70, k), NO_HINT), setting)
    while engine.step(sharers) is None:
        shares.append(setting.ledger.share)
    assert shares == sorted(shares) and 0.1 < shares[len(shares) // 2] < 0.9
    assert setting.ledger.share == pytest.approx(1)


def test_points_are_found_and_counted_in_every_block_of_a_row(style):
    """A small graph is scattered among points that conflict with all, so they add no pick."""
    rng = np.random.default_rng(3)
    for n in 250, 300, 520, 1100:
        small, flags = random_conflicts(rng, 55), np.ones((n, n), np.bool_)
        flags[np.ix_(*[rng.permutation(n)[:55]] * 2)] = small
        k = most_picks(small)
        question = Question(pack(flags), k, Quotas.none(n, k + 1), NO_HINT)
        with mock.patch.object(search, "search_order", lambda rows, _: np.arange(len(rows))):
            assert is_answer(question, searched(question, style).points)
            answer = searched(replace(question, k=k + 1), style, logging=True)
        check_proof(answer.proof, replace(question, k=k + 1))


@pytest.mark.parametrize("groups", [1, 3])
def test_guards_lose_no_answer(groups, monkeypatch):
    """Crowded discs, too many for brute force: the verifier and the plain search must agree."""
    monkeypatch.setattr(forest, "STEP_WORK", 5000)
    monkeypatch.setattr(spool, "_READABLE", 10**9)
    rng, guarded = np.random.default_rng(11), 0
    for _ in range(25 if groups > 1 else 60):
        places = rng.random((240, 2))
        conflicts = pack(np.linalg.norm(places[:, None] - places, axis=2) < rng.uniform(0.2, 0.3))
        group_of = rng.integers(groups, size=240)
        for k in range(8, 40):
            share = np.full(groups, k // groups)
            question = Question(conflicts, k, Quotas(group_of, share, share + 1), NO_HINT)
            answer = searched(question, REDUCING, sharers=3)
            if answer.verdict == "no":
                break
            assert is_answer(question, answer.points)
        steps = check_proof(searched(question, REDUCING, logging=True).proof, question)
        guarded += sum(step[0] == "guard" for step in steps)
        assert searched(question, PLAIN).verdict == "no"
    assert guarded > 50


@pytest.mark.parametrize("sharers", [1, 3])
def test_a_refuted_point_is_in_no_answer(style, sharers, monkeypatch):
    monkeypatch.setattr(forest, "STEP_WORK", 50)
    rng, reported = np.random.default_rng(10), 0
    for _ in range(150):
        n = int(rng.integers(20, 40))
        flags = random_conflicts(rng, n)
        k = most_picks(flags)
        engine = search.Search(
            Question(pack(flags), k, Quotas.none(n, k), NO_HINT),
            Setting(Budget(), parameters=style),
        )
        woods = engine._forest
        # Resting walkers take turns, as threads would.
        while engine.step(sharers) is None:
            rng.shuffle(woods._resting)
            if woods._waiting and rng.random() < 0.5:
                parked, woods._resting = woods._resting, []
                answer = engine.step(sharers)
                woods._resting += parked
                if answer is not None:
                    break
        for point in engine.refuted():
            partners = np.flatnonzero(~flags[point])
            assert most_picks(flags[np.ix_(partners, partners)]) < k - 1
            reported += 1
    assert reported > 20


def test_search_is_right_across_several_blocks_of_bits(style):
    rng = np.random.default_rng(3)
    small = random_conflicts(rng, 40)
    k, twins = most_picks(small), rng.permutation(np.arange(1100) % 40)
    question = Question(pack(small[np.ix_(twins, twins)]), k, Quotas.none(1100, k + 1), NO_HINT)
    assert is_answer(question, searched(question, style).points)
    assert searched(replace(question, k=k + 1), style).verdict == "no"


@pytest.mark.parametrize("engine", [sat, mip])
def test_sat_and_mip_match_brute_force(engine):
    rng = np.random.default_rng(4)
    for _ in range(300):
        question = random_question(rng)
        points = engine.solve(clique_model(question, Budget()))
        assert (points is not None) == has_answer(question)
        assert points is None or is_answer(question, remote._trimmed(np.array(points), question))


def test_the_start_reaches_sat_as_phases_and_mip_as_its_first_solution(monkeypatch):
    pairs = np.kron(np.eye(20), np.ones((2, 2))) > 0
    hint = 2 * np.arange(20) + np.random.default_rng(5).integers(2, size=20)
    model = clique_model(Question(pack(pairs), 20, Quotas.none(40, 20), hint), Budget())
    assert model.start == hint[:19].tolist()
    assert set(model.start) <= set(sat.solve(model))

    import highspy

    given, original = [], highspy.Highs.setSolution

    def spy(self, size, indices, values):
        given.append(values.sum())
        return original(self, size, indices, values)

    monkeypatch.setattr(highspy.Highs, "setSolution", spy)
    assert len(mip.solve(model)) == 20
    assert given == [19]


def test_the_cliques_cover_exactly_the_conflicts():
    rng = np.random.default_rng(6)
    for _ in range(100):
        question = random_question(rng, 30)
        model = clique_model(question, Budget())
        covered = np.eye(question.n, dtype=bool)
        for clique in model.cliques:
            covered[np.ix_(clique, clique)] = True
        assert (covered == unpack(question.conflicts, question.n)).all()
        assert sorted(point for part in model.partition for point in part) == [*range(question.n)]
        assert all(covered[np.ix_(part, part)].all() for part in model.partition)


def test_components_are_solved_apart_with_a_proof():
    rng = np.random.default_rng(8)
    for _ in range(40):
        flags = random_conflicts(rng, 36)
        side = rng.integers(3, size=36)
        flags &= side[:, None] == side
        # The reductions take a point without conflicts before components are looked for.
        flags = flags[np.ix_(flags.sum(axis=1) > 1, flags.sum(axis=1) > 1)]
        n, k = len(flags), most_picks(flags)
        question = Question(pack(flags), k, Quotas.none(n, k + 1), NO_HINT)
        parts, setting = components(question.conflicts), Setting(Budget(), "search", True)
        assert is_answer(question, finish(decision._in_parts(question, parts, setting)).points)
        answer = finish(decision._in_parts(replace(question, k=k + 1), parts, setting))
        check_proof(answer.proof, replace(question, k=k + 1))
