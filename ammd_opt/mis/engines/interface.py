"""The engines and tabu search in one shape, so that they can take turns."""

import threading
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ammd_opt.bitsets.rows import set_of
from ammd_opt.bitsets.sparse import sparse_rows
from ammd_opt.core.arrays import Ints
from ammd_opt.mis.engines.cover import clique_model
from ammd_opt.mis.engines.model import Model
from ammd_opt.mis.engines.remote import Worker
from ammd_opt.mis.engines.search import Search
from ammd_opt.mis.question import Answer, Question
from ammd_opt.mis.search.breakout import Breakout
from ammd_opt.mis.search.swaps import Swaps
from ammd_opt.mis.setting import Setting

_TABU_STEP_WORK = 400_000
_REMOTE_STEP_SECONDS = 0.025


class Engine(ABC):
    """Sets itself up in its first step, so an engine that never gets a turn costs nothing."""

    def __init__(self, name: str, question: Question, setting: Setting) -> None:
        self.name = name
        self.question = question
        self.setting = setting

    @property
    def most_threads(self) -> int:
        return 1

    @abstractmethod
    def step(self, sharers: int) -> Answer | None:
        """Work for a moment, while `sharers` threads in all are doing so in this engine."""

    def refuted(self) -> Ints:
        """Points that the engine has shown to be in no answer."""
        return np.empty(0, np.int64)

    def close(self) -> None:  # noqa: B027 - most engines hold nothing
        """Give back whatever outlives the question."""


class TabuEngine(Engine):
    """Under quotas, the breakout search joins once the swaps have failed for a step."""

    _swaps: Swaps | None = None
    _breakout: Breakout | None = None

    def step(self, sharers: int) -> Answer | None:
        question, seed = self.question, self.setting.budget.seed
        if self._swaps is not None and question.quotas.binding:
            if self._breakout is None:
                graph = sparse_rows(question.conflicts)
                self._breakout = Breakout(graph, question.hint, seed, question.quotas, question.k)
            self._breakout.run(2 * _TABU_STEP_WORK)
            if self._breakout.count == question.k:
                return Answer("yes", "tabu", np.flatnonzero(self._breakout.best))
        if self._swaps is None:
            usable = set_of(np.arange(question.n), question.n)
            self._swaps = Swaps(
                question.conflicts, usable, question.k, question.quotas, question.hint, seed
            )
        points = self._swaps.run(1 + _TABU_STEP_WORK // self._swaps.step_cost)
        return None if points is None else Answer("yes", "tabu", points)


class SearchEngine(Engine):
    def __init__(self, name: str, question: Question, setting: Setting) -> None:
        super().__init__(name, question, setting)
        self._search: Search | None = None
        self._lock = threading.Lock()

    @property
    def search(self) -> Search:
        with self._lock:
            if self._search is None:
                self._search = Search(self.question, self.setting)
            return self._search

    @property
    def most_threads(self) -> int:
        return self.setting.budget.threads

    def step(self, sharers: int) -> Answer | None:
        return self.search.step(sharers)

    def refuted(self) -> Ints:
        return super().refuted() if self._search is None else self._search.refuted()

    def close(self) -> None:
        if self._search is not None:
            self._search.close()


class RemoteEngine(Engine):
    """When a process answers depends on the clock.

    So beside the search in a repeatable run, it may only give the "no" that ends the solve.
    """

    _model: Model
    _worker: Worker | None = None
    _withdrawn = False

    def step(self, sharers: int) -> Answer | None:
        restricted = self.setting.repeatable and self.setting.engine == "auto"
        if self._withdrawn or (restricted and not self.setting.decisive):
            return None
        answer = self._wait()
        self._withdrawn = restricted and answer is not None and answer.verdict != "no"
        return None if self._withdrawn else answer

    def _wait(self) -> Answer | None:
        if self._worker is None:
            self._model = clique_model(self.question, self.setting.budget)
            self._worker = self.setting.workers.hire(self.name)
            self._worker.ask(self._model)
        answer = self._worker.wait(_REMOTE_STEP_SECONDS, self.question)
        return answer and replace(answer, model=(self._model, np.arange(self.question.n)))

    def close(self) -> None:
        if self._worker is not None:
            self.setting.workers.release(self._worker)
