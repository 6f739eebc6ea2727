"""How results show themselves at a prompt and in Jupyter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING

from paretostrata.model.text import figure

if TYPE_CHECKING:
    import pandas as pd


class Tabular(ABC):
    """Something that can be told in a few sentences and one table."""

    @abstractmethod
    def summary(self) -> str:
        """The result in plain words."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as a table."""

    def _display_frames(self) -> list[pd.DataFrame]:
        return [self.to_frame()]

    def __repr__(self) -> str:
        return f"<{self.summary()}>"

    def _repr_html_(self) -> str:
        tables = "".join(
            frame.to_html(max_rows=20, max_cols=24, float_format=figure, na_rep="", border=0)
            for frame in self._display_frames()
        )
        # The classes stop Jupyter from typesetting a user's dollar signs as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p>{escape(self.summary())}</p>{tables}</div>"
        )
