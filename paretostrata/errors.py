"""The errors and the warning that paretostrata raises on purpose."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

SHOWN_FAULTS = 20
_NOTES: ContextVar[tuple[list[str], bool]] = ContextVar("notes")


class ParetostrataError(Exception):
    """Base of every error whose message is written for the user."""

    exit_status = 2


class InputError(ParetostrataError, ValueError):
    """A file or an argument cannot be used. The message names the place and the remedy."""


class InfeasibleError(ParetostrataError):
    """No plan satisfies the request. The message gives the nearest figure that is possible."""

    exit_status = 3


class InputWarning(UserWarning):
    """The input was used, but may not mean what its author intended."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the known ones."""
    from difflib import get_close_matches

    names = list(known)
    by_case = {candidate.casefold(): candidate for candidate in names}
    close = get_close_matches(name.casefold(), by_case, n=1)
    if close:
        return f'Did you mean "{by_case[close[0]]}"?'
    if not names:
        return "There are none."
    more = f" and {len(names) - 15} more" if len(names) > 15 else ""
    return f"Choose from {', '.join(names[:15])}{more}."


def listed(faults: Sequence[str], count: int | None = None) -> InputError:
    """One error for many faults, a line each."""
    rest = (count or len(faults)) - len(faults[:SHOWN_FAULTS])
    more = [f"And {rest:,} more."] if rest > 0 else []
    return InputError("\n".join([*faults[:SHOWN_FAULTS], *more]))


def warn(message: str) -> None:
    """Give an `InputWarning`, and add it to the notes that are being taken, if any."""
    notes, aloud = _NOTES.get(([], True))
    if message not in notes:
        notes.append(message)
        if aloud:
            warnings.warn(message, InputWarning, stacklevel=3)


@contextmanager
def noted(aloud: bool = True) -> Iterator[list[str]]:
    """Gather this thread's warnings, each once."""
    notes: list[str] = []
    token = _NOTES.set((notes, aloud))
    try:
        yield notes
    finally:
        _NOTES.reset(token)
