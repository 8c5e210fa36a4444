"""Work that cannot be interrupted is done in a thread, so that Cancel and the time limit can abandon it."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..errors import OutOfTime
from ..watch import Watch

Result = TypeVar("Result")

POLL_SECONDS = 0.02  # between looks at Cancel and the clock
GRACE_SECONDS = 0.1  # how long work may overrun the time limit before it is abandoned
_running: set[threading.Thread] = set()


def cancellably(work: Callable[[], Result], watch: Watch, meanwhile: Callable[[], None] = lambda: None) -> Result:
    """Do the work in a thread, and return its result. `meanwhile` is called often while waiting.

    Raises `Cancelled` at once, and `OutOfTime` once the grace after the time limit is over. Work that begins after the
    limit gets the whole grace. Either way the thread runs on, so the caller must not use what the work is changing.
    """
    give_up_at = min(watch.seconds_left, 0.0) - GRACE_SECONDS  # a value of `seconds_left`
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
        finally:
            _running.discard(thread)

    thread = threading.Thread(target=run, name="Redoubt", daemon=True)
    _running.add(thread)
    thread.start()
    while not outcome.done():
        watch.heed_cancel()
        meanwhile()
        if watch.seconds_left < give_up_at:
            raise OutOfTime
        thread.join(POLL_SECONDS)
    return outcome.result()


@atexit.register
def _wait_for_abandoned_threads() -> None:
    """A solve that calls back into a Python that is shutting down would crash the process."""
    for thread in list(_running):
        thread.join()
