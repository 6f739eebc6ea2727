"""A second process that takes tasks while this one is busy.

A pool would not do: this process must be able to take back what is still waiting, and Ctrl-C must
not reach the other. It needs no `fork` and no `__main__` guard, and it ends when its pipe closes,
however this process ends. Whatever it fails to do is done here.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
_GRACE_SECONDS = 0.4


class Job(Generic[Result]):
    def __init__(self, task: Callable[[], Result], away: Future[Result] | None) -> None:
        self._task, self._away = task, away
        self._kept: list[Result] = []

    def take_back(self) -> None:
        """Do it here and now, unless the other process has begun."""
        if self._away is None or self._away.cancel():
            self.result()

    @property
    def is_under_way(self) -> bool:
        return self._away is not None and self._away.running()

    def result_by(self, is_late: Callable[[], bool], instead: Callable[[], Result]) -> Result:
        """The other process's result or, if that is not begun or is late, that of `instead`."""
        self._task = instead
        while self._away is not None and self._away.running():
            was_late = is_late()
            if not wait([self._away], _GRACE_SECONDS if was_late else 0.05).done and was_late:
                self._away = None
        return self.result()

    def result(self) -> Result:
        if not self._kept and self._away is not None and not self._away.cancel():
            with suppress(Exception):  # doing it here will show what is wrong
                self._kept.append(self._away.result())
        if not self._kept:
            self._kept.append(self._task())
        return self._kept[0]


Submit = Callable[[Callable[[], Any]], Job[Any]]


def here(task: Callable[[], Result]) -> Job[Result]:
    """A job for this process alone."""
    return Job(task, None)


@contextmanager
def second_core(module: str) -> Iterator[Submit]:
    """A function that submits a picklable task. The process loads `module` while it waits."""
    process = _start(module) if _cores() > 1 and not getattr(sys, "frozen", False) else None
    if process is None:
        yield here
        return

    def ask(task: Callable[[], Any]) -> Any:
        assert process.stdin and process.stdout
        process.stdin.write(pickle.dumps(task))
        process.stdin.flush()
        return pickle.load(process.stdout)

    feeder = ThreadPoolExecutor(1)
    try:
        feeder.submit(ask, int)  # until it answers, no task is beyond taking back
        yield lambda task: Job(task, feeder.submit(ask, task))
    finally:
        process.kill()
        feeder.shutdown(cancel_futures=True)
        with suppress(OSError), process:
            pass


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(module: str) -> subprocess.Popen[bytes] | None:
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except (OSError, TypeError, ValueError):
        return None


def collect_seldom() -> None:
    """For a process of our own. Imports and figures make many objects, and little garbage."""
    gc.set_threshold(100_000)


def _serve(module: str) -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not pass for an answer
    collect_seldom()
    import_module(module)
    tasks: SimpleQueue[Callable[[], Any]] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            answers.write(pickle.dumps(tasks.get()()))
            answers.flush()
    finally:
        os._exit(1)


if __name__ == "__main__":
    _serve(sys.argv[1])
