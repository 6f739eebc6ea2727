"""The time that a whole-number search may take, and its clean stop on Ctrl-C."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from paretostrata.errors import InputError

DEFAULT_SECONDS = 30.0

_interrupted = threading.Event()


@dataclass(frozen=True)
class Clock:
    deadline: float

    @property
    def remaining(self) -> float:
        return 0.0 if _interrupted.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def share(self, fraction: float) -> Clock:
        """A clock for one of several searches. What it leaves unused stays with this one."""
        return Clock(time.monotonic() + self.remaining * min(fraction, 1))


_current: ContextVar[Clock | None] = ContextVar("clock", default=None)


def out_of_time() -> bool:
    """For searches deep inside a fractional solve: whether the user's time limit has passed."""
    clock = _current.get()
    return clock is not None and clock.expired


@contextmanager
def timed(
    seconds: float | None, default: float = DEFAULT_SECONDS, interruptible: bool = True
) -> Iterator[Clock]:
    """A clock that Ctrl-C runs down, so that searches return their best plan so far.

    A second Ctrl-C raises KeyboardInterrupt as usual, as does the first unless `interruptible`.
    """
    if seconds is not None and not seconds >= 0:
        raise InputError(f"The time limit is {seconds:g}. Give a number of seconds, 0 or more.")
    clock = Clock(time.monotonic() + (default if seconds is None else seconds))
    ours = interruptible and threading.current_thread() is threading.main_thread()
    # An outer clock, or the host program, may already be handling the signal.
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, _interrupt)
    token = _current.set(clock)
    try:
        yield clock
    finally:
        _current.reset(token)
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            _interrupted.clear()


def _interrupt(*_: object) -> None:
    if _interrupted.is_set():
        raise KeyboardInterrupt
    _interrupted.set()
    if sys.stderr is not None and sys.stderr.isatty():
        os.write(2, b"\nStopping with the best plan so far. Ctrl-C again to abort.\n")
