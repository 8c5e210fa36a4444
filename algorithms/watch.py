"""A run's line to the user: cancel, the time limit, the progress bar and the log."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .errors import Cancelled, OutOfTime, spaced

SECONDS_BETWEEN_LOG_LINES = 1.0


def _ignore(_: object) -> None:
    pass


@dataclass
class _Shown:
    """What the user has seen so far; all the watches of a run share it."""

    progress: float = 0.0
    logged_at: float = -math.inf


@dataclass(frozen=True)
class Watch:
    """`Watch()` never stops and shows nothing. Long loops call `check` at least a few times a second."""

    cancelled: Callable[[], bool] = bool
    show_progress: Callable[[float], None] = _ignore
    say: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    deadline: float = math.inf
    span: tuple[float, float] = (0.0, 1.0)
    _shown: _Shown = field(default_factory=_Shown)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def check(self) -> None:
        if self.cancelled():
            raise Cancelled
        if time.monotonic() >= self.deadline:
            raise OutOfTime

    def within(self, seconds: float) -> Watch:
        """The same watch, with at most this long to go."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def untimed(self) -> Watch:
        """For work that must finish if there is to be any answer. Cancel still stops it."""
        return replace(self, deadline=math.inf)

    def part(self, start: float, end: float) -> Watch:
        """A watch whose progress fills this stretch of ours."""
        low, high = self.span
        return replace(self, span=(low + start * (high - low), low + end * (high - low)))

    def quiet(self) -> Watch:
        """For inner searches, whose bounds and progress would confuse the user."""
        return replace(self, say=_ignore, show_progress=_ignore, _shown=_Shown())

    def progress(self, fraction: float) -> None:
        """Move the bar, never backwards."""
        low, high = self.span
        overall = low + min(fraction, 1.0) * (high - low)
        if overall >= self._shown.progress + 0.002:
            self._shown.progress = overall
            self.show_progress(overall)

    def bounds(self, best: float, bound: float, *, final: bool = False) -> None:
        """Log the best cost so far and the proven limit on it, though not so often as to flood the log."""
        now = time.monotonic()
        if final or now - self._shown.logged_at >= SECONDS_BETWEEN_LOG_LINES:
            self._shown.logged_at = now
            self.say(f"Best cost {_figure(best)}, bound {_figure(bound)}")

    def closing_in(self, worst_found: float, ceiling: float) -> None:
        """Log a search for the worst loss, and move the bar as its two figures near each other."""
        self.bounds(worst_found, ceiling)
        self.progress(worst_found / (max(worst_found, ceiling) or 1.0))


def _figure(value: float) -> str:
    return spaced(value) if math.isfinite(value) else "not known yet"
