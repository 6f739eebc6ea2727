"""Progress of long work. It shows on a terminal only, and on stderr."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_DELAY = 0.5  # seconds; quicker work shows nothing
_lines: list[str] = []  # one per open `progress`, outermost first


@contextmanager
def progress(title: str) -> Iterator[Callable[[str], None]]:
    """Show `title` while the block runs. Call what it yields to add the current state."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not on_terminal or threading.current_thread() is not threading.main_thread():
        yield lambda state: None
        return
    depth = len(_lines)
    _lines.append(title)

    def update(state: str) -> None:
        _lines[depth] = f"{title}: {state}"

    finished = threading.Event()
    painter = threading.Thread(target=_paint, args=(finished,), daemon=True)
    if depth == 0:
        painter.start()
    try:
        yield update
    finally:
        finished.set()
        if depth == 0:
            painter.join()
        _lines.pop()


def _paint(finished: threading.Event) -> None:
    if finished.wait(_DELAY):
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        task = display.add_task(" · ".join(_lines))
        while not finished.wait(0.1):
            display.update(task, description=" · ".join(_lines))
