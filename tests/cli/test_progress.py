import io
import sys
import threading

import pytest

from ammd_opt.cli import progress
from ammd_opt.cli.progress import Progress
from ammd_opt.comparison.rounds import Turn
from ammd_opt.core.events import Advice, Asked, Bounds, Explored


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty = lambda: terminal
        self.changed = threading.Condition()

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def shows(self, text):
        with self.changed:
            return self.changed.wait_for(lambda: text in self.getvalue(), timeout=20)


@pytest.mark.parametrize("terminal", [False, True])
def test_a_long_run_shows_the_bounds_closing(terminal, monkeypatch):
    for pause in ("_LIVE_AFTER", "_LIVE_EVERY", "_LOG_AFTER", "_LOG_EVERY"):
        monkeypatch.setattr(progress, pause, 0.01)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))
    listener, threads = Progress(quiet=False), threading.active_count()
    with listener.watch():
        listener(Turn("[red]a\x07.csv", 4, "exact"))
        listener(Bounds(10, 20))
        assert screen.shows("bound 20  gap 50.0%")
        listener(Bounds(15, 16))
        listener(Asked(16))
        assert screen.shows("trying 16")
        for share, shown in (3e-9, "3e-07"), (0.042, "4"), (0.098, "10"), (0.999, "99"):
            listener(Explored(16, share))
            assert screen.shows(f"about {shown}% searched at 16")
        listener(Advice("set a time limit"))
        listener(Advice("set a time limit"))
    shown = screen.getvalue()
    assert "[red]a\\x07.csv" in shown and "best 15" in shown
    assert shown.count("Note: set a time limit\n") == 1
    assert ("\x1b" in shown) == terminal
    assert threading.active_count() == threads
