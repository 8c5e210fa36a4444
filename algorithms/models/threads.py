"""Work that cannot be interrupted is done in a thread, so that Cancel and the time limit can walk away from it."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..errors import OutOfTime
from ..watch import Watch

Result = TypeVar("Result")

POLL_SECONDS = 0.02
GRACE_SECONDS = 0.1  # how long work may overrun the time limit before it is left behind
_running: set[threading.Thread] = set()


def cancellably(work: Callable[[], Result], watch: Watch, meanwhile: Callable[[], None] = lambda: None) -> Result:
    """The work's result, unless the time limit has well passed first. `meanwhile` is called often while waiting."""
    give_up_at = min(watch.seconds_left, 0.0) - GRACE_SECONDS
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
def _wait_for_stragglers() -> None:
    """A solve that calls back into a Python that is shutting down would crash the process."""
    for thread in list(_running):
        thread.join()
