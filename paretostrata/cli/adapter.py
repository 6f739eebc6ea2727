"""What every command shares: option groups, and how errors and warnings reach the user."""

import dataclasses
import functools
import inspect
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import typer

from paretostrata.errors import InputWarning, ParetostrataError

INTERNAL_ERROR = 4


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Adapt a function for Typer. A parameter typed as a dataclass becomes that class's options."""

    @functools.wraps(function)
    def run(**values: Any) -> None:
        with exit_statuses(), warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_warning
            _call(function, values)

    parameters = _flatten(function)
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


@contextmanager
def exit_statuses() -> Iterator[None]:
    """Python and Click would exit with 1 on any failure, which a script reads as "dominated"."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except (typer.Exit, typer.BadParameter):
        raise
    except BrokenPipeError:
        _leave(141, "")  # a shell's status for it
    except ParetostrataError as error:
        _leave(error.exit_status, str(error))
    except (OSError, MemoryError) as error:
        _leave(INTERNAL_ERROR, f"The command could not finish: {str(error) or 'out of memory'}.")
    except Exception:
        report = "This is a fault in paretostrata, not in your input. Please report it."
        _leave(INTERNAL_ERROR, traceback.format_exc() + report)


def _leave(status: int, message: str) -> None:
    for stream, text in ((sys.stdout, ""), (sys.stderr, message and message + "\n")):
        try:
            stream.write(text)
            stream.flush()
        except OSError:  # Python would try again as it ends, and change the status
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    raise SystemExit(status)


def _flatten(target: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(target).parameters.values():
        if _is_group(parameter):
            parameters += _flatten(parameter.annotation)
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    return parameters


def _call(target: Callable[..., Any], values: dict[str, Any]) -> Any:
    return target(
        **{
            name: _call(parameter.annotation, values) if _is_group(parameter) else values[name]
            for name, parameter in inspect.signature(target).parameters.items()
        }
    )


def _is_group(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and dataclasses.is_dataclass(parameter.annotation)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)
