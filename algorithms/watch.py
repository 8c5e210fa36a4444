"""A run's line to the user: cancel, the time limit, the progress bar and the log."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .errors import Cancelled, OutOfTime, spaced

SECONDS_BETWEEN_LOG_LINES = 1.0

# Work is reckoned from the size of each step, in about the microseconds that it takes a fast computer. Whatever is cut
# short for our own convenience stops by this count, so that only the user's time limit lets the clock change an answer.
WORK_A_SECOND = 1e6
LEAST_WORK = 20.0  # of any step
MOMENT = 0.02 * WORK_A_SECOND


def _ignore(_: object) -> None:
    pass


@dataclass
class _Shown:
    """What the user has seen so far; all the watches of a run share it."""

    progress: float = 0.0
    logged_at: float = -math.inf


@dataclass
class _Meter:
    """The work done so far; all the watches of a run share it."""

    work: float = 0.0


@dataclass(frozen=True)
class Watch:
    """`Watch()` never stops and shows nothing. Long loops call `check` at least a few times a second.

    Its time is up when the clock reaches the `deadline`, or the work done reaches the `quota`; but never before
    that work reaches what is `assured`.
    """

    cancelled: Callable[[], bool] = bool
    show_progress: Callable[[float], None] = _ignore
    say: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    deadline: float = math.inf
    span: tuple[float, float] = (0.0, 1.0)
    quota: float = math.inf
    assured: float = 0.0
    _shown: _Shown = field(default_factory=_Shown)
    _meter: _Meter = field(default_factory=_Meter)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def worked(self) -> float:
        return self._meter.work

    @property
    def work_left(self) -> float:
        return self.quota - self._meter.work

    @property
    def limited(self) -> bool:
        return min(self.deadline, self.quota) < math.inf

    @property
    def expired(self) -> bool:
        return self.worked >= self.assured and (self.seconds_left <= 0 or self.work_left <= 0)

    def spend(self, work: float) -> None:
        self._meter.work += work

    def check(self, work: float = LEAST_WORK) -> None:
        """Before a step of about so much work: stop if the user has cancelled, or time is up."""
        self.heed_cancel()
        if self.expired:
            raise OutOfTime
        self.spend(work)

    def heed_cancel(self) -> None:
        if self.cancelled():
            raise Cancelled

    def within(self, seconds: float) -> Watch:
        """The same watch, with at most this long to go. It is for the user's time limit alone."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def allowing(self, work: float) -> Watch:
        """The same watch, with at most this much work to go."""
        return replace(self, quota=min(self.quota, self.worked + work))

    def share(self, fraction: float, least: float = 0.0) -> Watch:
        """The same watch, with this fraction of the time and work that are left, or `least` seconds' worth."""
        seconds = max(fraction * self.seconds_left, least)
        work = max(fraction * self.work_left, least * WORK_A_SECOND)
        return self.within(seconds).allowing(work)

    def briefly(self) -> Watch:
        """The same watch, with a moment's work even if time is up: enough to tidy a small answer."""
        return replace(self, assured=self.worked + MOMENT)

    def untimed(self) -> Watch:
        """For the one evaluation without which there is no answer, and for its check. Cancel still stops it."""
        return replace(self, deadline=math.inf, quota=math.inf)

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

    def closing_in(self, worst_found: float, upper_bound: float) -> None:
        """Log a search for the worst loss, and move the bar as its two figures near each other."""
        self.bounds(worst_found, upper_bound)
        self.progress(worst_found / (max(worst_found, upper_bound) or 1.0))


def _figure(value: float) -> str:
    return spaced(value) if math.isfinite(value) else "not known yet"
