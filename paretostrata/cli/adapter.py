"""What every command shares: option groups, and how errors and warnings reach the user."""

import dataclasses
import functools
import inspect
import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import typer

from paretostrata.errors import InputWarning, ParetostrataError


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Adapt a function for Typer. A parameter typed as a dataclass becomes that class's options."""

    @functools.wraps(function)
    def run(**values: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_warning
            try:
                _call(function, values)
                sys.stdout.flush()
            except BrokenPipeError:
                # Click would exit with 1, which means "dominated". This is a shell's status for it.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                raise typer.Exit(141) from None
            except ParetostrataError as error:
                print(error, file=sys.stderr)
                raise typer.Exit(error.exit_status) from None

    parameters = _flatten(function)
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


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
