"""Checks on the plain arguments of the public functions."""

from numbers import Real

from paretostrata.errors import InputError


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if number >= least and number.is_integer():
            return int(value)  # type: ignore[call-overload, no-any-return]
    raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
