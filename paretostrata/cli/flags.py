"""Options that several commands take."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from paretostrata.model.study import Study

Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Output = Annotated[
    Path | None, Option("--output", "-o", help="Write the result to a .csv, .xlsx or .json file.")
]
TimeLimit = Annotated[
    float | None,
    Option(
        min=0, metavar="SECONDS", help="The most time to search for whole plans.  [default: 30]"
    ),
]
Continuous = Annotated[bool, Option("--continuous", help="Work with fractional plans.")]
Allocation = Annotated[
    str | None,
    Option(metavar="FILE|N,N,...", help="The plan. By default, the strata table's n column."),
]
Allocations = Annotated[
    list[str] | None,
    Option("--allocation", metavar="FILE|N,N,...", help="A plan of your own. May be repeated."),
]
Row = Annotated[str | None, Option(help="Which plan of a file of several, by number or name.")]
Seed = Annotated[int, Option(min=0, help="Seed of the random numbers.")]


@dataclass(kw_only=True)
class Reading:
    """What a table file may leave ambiguous."""

    sheet: Annotated[str | None, Option(help="The sheet of a workbook, by name or number.")] = None
    decimal: Annotated[str | None, Option(help='The decimal mark: "." or ",".')] = None
    encoding: Annotated[str | None, Option(help="The text encoding, such as cp1252.")] = None

    def keywords(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(kw_only=True)
class StudySource:
    """A study, and the settings that override it."""

    study: Annotated[
        Path, Argument(metavar="STUDY", help="A study file (.toml) or a strata table.")
    ]
    budget: Annotated[float | None, Option(help="The budget, fixed cost included.")] = None
    total: Annotated[float | None, Option(help="The exact total sample size.")] = None
    minimum: Annotated[
        float | None, Option("--min", help="The least sample in strata with no min of their own.")
    ] = None
    cv: Annotated[float | None, Option(help="A CV target for every characteristic.")] = None
    targets: Annotated[Path | None, Option(help="A table of targets, to replace the study's.")] = (
        None
    )
    reading: Reading

    def load(self) -> "Study":
        from paretostrata.inputs.load import load

        return load(
            self.study,
            budget=self.budget,
            total=self.total,
            min=self.minimum,
            cv=self.cv,
            targets=self.targets,
            **self.reading.keywords(),
        )


@dataclass(kw_only=True)
class Workers:
    workers: Annotated[
        int | None, Option(metavar="N", help="Share the work among N local processes.")
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Share the work on a Dask cluster.")
    ] = None
