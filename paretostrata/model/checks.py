"""Checks on the plain arguments of the public functions."""

from numbers import Real
from typing import Any

from paretostrata.errors import InputError


def whole_number(name: str, value: Any, least: int) -> int:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and value >= least and value % 1 == 0:
        return int(value)
    raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
