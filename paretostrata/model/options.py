"""The options of the allocation methods, as a study file sets them."""

from collections.abc import Mapping
from typing import Any

from paretostrata.errors import InputError, suggest

METHODS = (
    "min-cost",
    "kt",
    "weighted-gp",
    "separable-gp",
    "lexicographic-gp",
    "map-gp",
    "fuzzy-gp",
    "fuzzy-gp-exact",
    "max-min",
    "proportional",
    "equal",
    "neyman",
    "average",
)


def check_options(options: Mapping[str, Mapping[str, Any]]) -> None:
    for method in options:
        if method not in METHODS:
            raise InputError(f'No method is named "{method}". {suggest(method, METHODS)}')
