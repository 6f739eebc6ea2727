"""The options that say where independent tasks run."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option


@dataclass(kw_only=True)
class Workers:
    workers: Annotated[
        int | None, Option(metavar="N", help="Share the work among N local processes.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Share the work on a Dask cluster.")
    ] = None
