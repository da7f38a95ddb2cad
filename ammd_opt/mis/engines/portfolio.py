"""The engines side by side on one reduced question. The first answer stops the rest."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from ammd_opt.bitsets.rows import set_of
from ammd_opt.core.budget import clock
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.mis.engines.interface import (
    Engine,
    RemoteEngine,
    SearchEngine,
    TabuEngine,
)
from ammd_opt.mis.question import Answer, Attempt, Question
from ammd_opt.mis.setting import Setting

ENGINES = ("auto", "search", "sat", "mip")

_ENGINE_TYPES: dict[str, Callable[[str, Question, Setting], Engine]] = {
    "tabu": TabuEngine,
    "search": SearchEngine,
    "mip": RemoteEngine,
    "sat": RemoteEngine,
}
_ROUND_SECONDS = 0.025
_ROUND_STEPS = 20
# Steps on the calling thread, before any other starts. Most questions end here.
_OPENING = ("tabu", "search", "search", "tabu", "search", "search")
# Starting a process takes about as long as this many rounds, so none starts sooner.
_ROUNDS_BEFORE_MIP = 20
_ROUNDS_BEFORE_SAT = 80
# The linear relaxation can be tight, and is quick to solve, only where points have few conflicts.
_SPARSE_DEGREE = 25
# A model of more conflicts than this takes seconds to build, and neither solver gets far on it.
_MOST_CONFLICTS = 500_000


def check_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"there is no engine {engine!r}. {suggestion(str(engine), ENGINES)}")


def race(question: Question, setting: Setting) -> Attempt:
    names = _ENGINE_TYPES if setting.engine == "auto" else [setting.engine]
    engines = {name: _ENGINE_TYPES[name](name, question, setting) for name in names}
    try:
        return (yield from _Race(question, setting, engines).run())
    finally:
        for engine in engines.values():
            engine.close()


class _Race:
    def __init__(self, question: Question, setting: Setting, engines: dict[str, Engine]) -> None:
        self._question = question
        self._setting = setting
        self._running = dict(engines)
        self._failures: list[str] = []
        self._answer: Answer | None = None
        # An engine's turns so far, each divided by its share then. The lowest goes next.
        self._usage: dict[str, float] = {}

    def run(self) -> Attempt:
        for name in _OPENING:
            if name in self._running and self._answer is None:
                self._setting.budget.check()
                self._step(self._running[name], 1)
        for round_number in count():
            if self._answer is not None:
                refuted = [engine.refuted() for engine in self._running.values()]
                return replace(self._answer, refuted=np.concatenate(refuted))
            # Tabu search cannot say "no", and a repeatable run's processes cannot say "yes".
            leaning = self._setting.repeatable and self._setting.engine == "auto"
            if self._running.keys() <= {"tabu"} or (leaning and "search" not in self._running):
                break
            yield None
            self._play(self._next_turns(self._shares(round_number)))
        return Answer("unknown", reason="; ".join(self._failures))

    @cached_property
    def _conflicts(self) -> int:
        return int(np.bitwise_count(self._question.conflicts).sum())

    def _shares(self, round_number: int) -> dict[str, float]:
        """How the time is divided, from the age of the question and the density of its graph."""
        if "search" not in self._running or len(self._running) == 1:
            return dict.fromkeys(self._running, 1.0)
        # Tabu search finds most sets at once or never, but with no proof in reach only it helps.
        shares = {"search": 1.0, "tabu": max(0.06, 1 / (2 + round_number))}
        conflicts = self._conflicts
        if conflicts <= _MOST_CONFLICTS:
            if round_number >= _ROUNDS_BEFORE_MIP:
                shares["mip"] = 0.3 if conflicts <= _SPARSE_DEGREE * self._question.n else 0.02
            if round_number >= _ROUNDS_BEFORE_SAT:
                shares["sat"] = 0.02
        return {name: share for name, share in shares.items() if name in self._running}

    def _next_turns(self, shares: dict[str, float]) -> list[Engine]:
        """One engine for each thread."""
        now = min(self._usage.values(), default=0.0)
        self._usage = {
            name: self._usage.get(name, now + 1 / share) for name, share in shares.items()
        }
        turns: Counter[str] = Counter()
        for _ in range(self._setting.budget.threads):
            ready = [name for name in shares if turns[name] < self._running[name].most_threads]
            if ready:
                name = min(ready, key=self._usage.__getitem__)
                turns[name] += 1
                self._usage[name] += 1 / shares[name]
        return [self._running[name] for name in turns.elements()]

    def _play(self, turns: list[Engine]) -> None:
        budget = self._setting.budget
        end = clock() + _ROUND_SECONDS

        def take_turn(engine: Engine) -> None:
            for step in count(1):
                budget.check()
                self._step(engine, turns.count(engine))
                # A repeatable run counts steps rather than seconds.
                counted = step == _ROUND_STEPS or isinstance(engine, RemoteEngine)
                over = counted if self._setting.repeatable else clock() >= end
                if over or self._answer is not None or engine.name not in self._running:
                    return

        budget.share(take_turn, turns)

    def _step(self, engine: Engine, sharers: int) -> None:
        try:
            answer = engine.step(sharers)
        except (MemoryError, OSError) as error:
            answer = Answer("unknown", reason=f"{engine.name} failed: {error!r}")
        if answer is None:
            return
        if answer.verdict == "yes" and not _answers(answer, self._question):
            answer = Answer("unknown", reason=f"{engine.name} gave a set that does not hold")
        if answer.verdict == "unknown":
            self._running.pop(engine.name, None)
            self._failures.append(str(answer.reason))
        elif self._answer is None:
            self._answer = answer


def _answers(answer: Answer, question: Question) -> bool:
    points = answer.points
    assert points is not None
    clashes = np.bitwise_count(question.conflicts[points] & set_of(points, question.n)).sum()
    return len(set(points.tolist())) == clashes == question.k and question.quotas.met_by(points)
