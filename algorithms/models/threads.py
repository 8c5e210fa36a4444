"""Work that cannot be interrupted is done in a thread, so that Cancel can walk away from it."""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..watch import Watch

Result = TypeVar("Result")

POLL_SECONDS = 0.02
_running: set[threading.Thread] = set()


def cancellably(work: Callable[[], Result], watch: Watch, meanwhile: Callable[[], None] = lambda: None) -> Result:
    """The work's result. `meanwhile` is called often while waiting, and may raise in order to give up."""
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
        watch.untimed().check()
        meanwhile()
        thread.join(POLL_SECONDS)
    return outcome.result()


@atexit.register
def _wait_for_stragglers() -> None:
    """A solve that calls back into a Python that is shutting down would crash the process."""
    for thread in list(_running):
        thread.join()
