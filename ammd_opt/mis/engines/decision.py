"""Answering one question: the reductions, then the portfolio on what is left."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.mis.engines.portfolio import race
from ammd_opt.mis.engines.small import quickly_refuted
from ammd_opt.mis.question import Answer, Attempt, Proof, Question, chained, part_step, step
from ammd_opt.mis.reductions.dense import Reduction, components
from ammd_opt.mis.setting import Setting


def decide(reduction: Reduction, setting: Setting) -> Attempt:
    """The answer to the question that was reduced."""
    question = reduction.question
    if question.k == 0:
        return Answer("yes", "reductions", reduction.taken)
    plain = setting.engine == "auto" and not setting.logging and setting.parameters.plain_search
    if _too_few(question):
        answer = Answer("no", "reductions", proof=step("colours", [], [], None))
    elif plain and quickly_refuted(question):
        answer = Answer("no", "search")
    else:
        answer = yield from _whole_or_in_parts(question, setting)
    answer = answer.renamed(reduction.left)
    if answer.points is not None:
        return replace(answer, points=np.concatenate([reduction.taken, answer.points]))
    return replace(answer, proof=chained(reduction.proof(), answer.proof))


def _too_few(question: Question) -> bool:
    quotas = question.quotas
    supply = np.minimum(quotas.counts(np.arange(question.n)), quotas.most)
    return bool(supply.sum() < question.k or (supply < quotas.least).any())


def _whole_or_in_parts(question: Question, setting: Setting) -> Attempt:
    """Measuring every component can be harder than the question, so the whole is tried first."""
    with closing(race(question, setting)) as whole:
        try:
            next(whole)
        except StopIteration as finished:
            return finished.value
        divisible = not question.quotas.binding and setting.engine in ("auto", "search")
        parts = components(question.conflicts) if divisible else []
        if len(parts) < 2:
            return (yield from whole)
    return (yield from _in_parts(question, parts, setting))


def _in_parts(question: Question, parts: list[Ints], setting: Setting) -> Attempt:
    """Components are independent: fill the small ones, then ask the largest for the rest."""
    picks = np.empty(0, np.int64)
    proofs: list[Proof | None] = []
    for points in parts:
        part = question.on(points, 1, setting.budget)
        need = question.k - len(picks)
        best, last = points[:0], points is parts[-1]
        for size in [need] if last else range(1, need + 1):
            answer = yield from race(replace(part, k=size), setting if last else setting.aside())
            if answer.points is None:
                break
            part, best = replace(part, hint=answer.points), points[answer.points]
        if answer.verdict == "unknown":
            return answer
        picks = np.concatenate([picks, best])
        if len(picks) == question.k:
            return Answer("yes", answer.by, picks)
        if not last:
            proofs.append(part_step(points, len(best)))
        proofs.append(answer.renamed(points).proof)
    return Answer("no", answer.by, proof=chained(*proofs))
