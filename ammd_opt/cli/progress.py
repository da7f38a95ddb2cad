"""What standard error shows while a command works: notices, and the two bounds closing."""

import atexit
import gc
import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from ammd_opt.cli.preparing import leaving_on_ctrl_c
from ammd_opt.cli.streams import remark
from ammd_opt.core.events import (
    Advice,
    Asked,
    Bounds,
    Counts,
    Event,
    Explored,
    Found,
    Listed,
    Opened,
    Phase,
    Refined,
    Started,
    Turn,
    about,
)
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.threads import crew
from ammd_opt.formats.molecules.fingerprints import parsing_with
from ammd_opt.reports.tables.terminal import percent, short_number
from ammd_opt.reports.text import printable

# In seconds. A short run shows nothing, and a log gets a line only now and then.
_LIVE_AFTER, _LIVE_EVERY = 0.5, 0.1
_LOG_AFTER, _LOG_EVERY, _LOG_UNCHANGED_EVERY = 2.0, 5.0, 60.0
_BAR_WIDTH = 10


class Progress:
    """Listens to a run. Only `watch` draws, so an event costs the run next to nothing."""

    wants_steps = False

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._said: set[str] = set()
        self._remark: Callable[[str], None] = remark
        self._task = self._doing = ""
        self._lower: float | None = None
        self._upper = math.inf
        self._best = "best"
        self._listed: Listed | None = None
        self._explored = ""

    def note(self, notices: Iterable[str], about: str | None = None) -> None:
        for notice in notices:
            line = f"Note: {notice}" if about is None else f"Note: {about}: {notice}"
            if not self._quiet and line not in self._said:
                self._said.add(line)
                self._remark(line)

    def state_reading(self, read_as: str, about: str | None = None) -> None:
        if not self._quiet:
            self._remark(f"Read {'' if about is None else f'{about} '}as {read_as}")

    def __call__(self, event: Event) -> None:
        match event:
            case Opened():
                self.state_reading(event.read_as, event.input)
                self.note(event.notices, event.input)
            case Turn():
                at = f"k = {event.k}" if event.k else f"spacing {short_number(event.spacing)}"
                self._task, self._listed = f"{event.input}, {at}, {event.method}", None
                self._doing, self._lower, self._upper = "", None, math.inf
                self._explored = ""
            case Advice():
                self.note([event.text])
            case Phase():
                self._doing, self._listed, self._explored = event.text, None, ""
            case Explored():
                self._explored = _searched(event)
            case Listed():
                self._listed = event
            case Found():
                self._lower = max(event.value, self._lower or 0.0)
            case Started():
                self._lower = max(event.value, self._lower or 0.0)
                self._upper = min(event.upper_bound, self._upper)
            case Bounds():
                self._lower, self._upper = event.lower, event.upper
            case Counts():
                self._best, self._lower, self._upper = "kept", event.lower, event.upper
            case Asked():
                self._doing = f"trying {short_number(event.threshold)}"
            case Refined():
                self._doing = f"trying {short_number(event.threshold)} on {event.cells:,} cells"

    def state(self, *, bar: bool = False) -> str:
        lower, upper = self._lower, self._upper
        parts = [self._task]
        if (listed := self._listed) is not None:
            parts += [self._doing, *[_bar(listed.share)] * bar, f"{listed.share:.0%} done"]
            return "  ".join(filter(None, [*parts, f"about {about(listed.seconds_left)} left"]))
        if lower is not None:
            parts.append(f"{self._best} {short_number(lower)}")
        if lower is not None and math.isfinite(upper):
            # Totals may be negative, and the bound on a lowest total lies below it.
            size = max(abs(lower), abs(upper))
            share = max(1 - abs(upper - lower) / size, 0) if size else 1.0
            parts += [_bar(share)] * bar
            parts += [f"bound {short_number(upper)}", f"gap {percent(1 - share)}"]
        parts += [self._doing, self._explored]
        return "  ".join(filter(None, parts)) or "working"

    @contextmanager
    def watch(self) -> Iterator[None]:
        """Show the state while the block runs, and note it if a kernel has to be compiled."""
        from ammd_opt.core import compiling

        compiling.listeners.append(lambda notice: self.note([notice]))
        try:
            with self._showing():
                yield
        finally:
            compiling.listeners.pop()
            gc.freeze()  # or else the compiler's objects slow down the reports and the exit
            if compiling.busy.locked():
                # Only Ctrl-C leaves a compilation behind. Do not wait for it after the answer.
                with watching_ctrl_c() as ctrl_c:
                    atexit.register(ctrl_c.leave)

    @contextmanager
    def reading(self, cores: int | None = None) -> Iterator[None]:
        """Show a bar while the block parses many molecules. All other reading is quick."""
        with ExitStack() as stack:

            def advance(done: int, total: int) -> None:
                if not self._doing:
                    stack.enter_context(leaving_on_ctrl_c(False))  # so that the cursor comes back
                    stack.enter_context(self._showing())
                    stack.callback(setattr, self, "_doing", "")
                self._doing = f"{_bar(done / total)}  {done:,} of {total:,} molecules"

            with parsing_with(cores, advance):
                yield

    @contextmanager
    def _showing(self) -> Iterator[None]:
        if self._quiet or sys.stderr is None:
            yield
            return
        ended = threading.Event()
        paint = self._paint if sys.stderr.isatty() else self._log
        with crew(lambda: paint(ended), 1, ended.set):
            yield

    def _log(self, ended: threading.Event) -> None:
        started, logged, logged_at, pause = time.monotonic(), "", 0.0, _LOG_AFTER
        while not ended.wait(pause):
            state, seconds, pause = self.state(), time.monotonic() - started, _LOG_EVERY
            if state != logged or seconds - logged_at >= _LOG_UNCHANGED_EVERY:
                remark(f"{seconds:.0f} s  {state}")
                logged, logged_at = state, seconds

    def _paint(self, ended: threading.Event) -> None:
        started = time.monotonic()
        if ended.wait(_LIVE_AFTER):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(file=sys.stderr)
        if console.is_dumb_terminal:
            return self._log(ended)

        def shown(line: str) -> Text:
            encoded = printable(line).encode(console.encoding, "backslashreplace")
            return Text(encoded.decode(console.encoding))

        live = Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

        def above_the_live_line(notice: str) -> None:
            with suppress(OSError):
                console.print(shown(notice), soft_wrap=True)

        with suppress(OSError), live, ExitStack() as undo:
            self._remark = above_the_live_line
            undo.callback(setattr, self, "_remark", remark)
            while not ended.wait(_LIVE_EVERY):
                line = f"{time.monotonic() - started:.0f} s  {self.state(bar=True)}"
                live.update(shown(line), refresh=True)
        remark()  # which drops what a terminal that has hung up did not take


def _searched(event: Explored) -> str:
    """A tiny share is the very news that a user needs, so it is not rounded to 0%."""
    share = float(f"{min(100 * event.share, 99):.{1 if event.share < 0.1 else 2}g}")
    return f"about {share:g}% searched at {short_number(event.threshold)}" if share else ""


def _bar(share: float) -> str:
    return f"[{'=' * int(share * _BAR_WIDTH):{_BAR_WIDTH}}]"
