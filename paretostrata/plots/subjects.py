"""What a figure needs of a front, an audit or a stress test, whoever made it."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

from paretostrata.model.arrays import Array
from paretostrata.model.plan import Plan
from paretostrata.model.study import Study


class Traced(Protocol):
    """A `Front`."""

    @property
    def study(self) -> Study: ...
    @property
    def n(self) -> Array: ...
    @property
    def cost(self) -> Array: ...
    @property
    def variances(self) -> Array: ...
    @property
    def method(self) -> str: ...
    @property
    def at_budget(self) -> bool: ...
    @property
    def raw(self) -> bool: ...
    def __len__(self) -> int: ...


@runtime_checkable
class Judged(Protocol):
    """An `Audit`."""

    @property
    def plan(self) -> Plan: ...
    @property
    def verdict(self) -> str: ...
    @property
    def better(self) -> Plan | None: ...
    @property
    def cost_saving(self) -> float: ...
    def summary(self) -> str: ...


@runtime_checkable
class Compared(Protocol):
    """A `Comparison`."""

    @property
    def methods(self) -> Mapping[str, Judged]: ...


class Estimated(Protocol):
    """A figure from a simulation."""

    @property
    def value(self) -> float: ...
    def as_chance(self) -> str: ...


class Stressed(Protocol):
    """A `Stress`."""

    @property
    def plan(self) -> Plan: ...
    @property
    def source(self) -> str: ...
    @property
    def variances(self) -> Array: ...
    @property
    def costs(self) -> Array: ...
    @property
    def regrets(self) -> Array | None: ...
    @property
    def targets(self) -> Mapping[str, Estimated]: ...
    @property
    def all_targets(self) -> Estimated | None: ...
    @property
    def within_budget(self) -> Estimated | None: ...
