"""The commands for unit-level frames: summarize and draw."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from paretostrata.cli.flags import Json, Output, Reading
from paretostrata.cli.terminal import print_json, print_table, say

FrameFile = Annotated[Path, Argument(metavar="FRAME", help="A table with one row for each unit.")]
By = Annotated[str, Option(metavar="A,B", help="The columns whose values make the strata.")]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="CONDITION",
        help="Keep units with, say, status=active or staff>=10. May be repeated.",
    ),
]
_SHOWN = 20  # rows


def summarize(
    frame: FrameFile,
    by: By,
    variables: Annotated[
        str, Option("--vars", metavar="X,Y", help="The numeric and yes/no columns to describe.")
    ],
    reading: Reading,
    weight: Annotated[
        str | None, Option(metavar="COLUMN", help="The weights, if the rows are a sample.")
    ] = None,
    sizes: Annotated[
        str | None,
        Option(metavar="FILE|COLUMN", help="The strata's known sizes, if the rows are a sample."),
    ] = None,
    pool: Annotated[
        bool, Option("--pool", help="Where a stratum has too few values, pool its neighbours' S.")
    ] = False,
    where: Where = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Make a strata table from unit-level data."""
    from paretostrata import api
    from paretostrata.inputs.stored import as_document, save
    from paretostrata.model.text import figure
    from paretostrata.tables.writer import check_output

    if output is not None:
        check_output(output, [frame, *([sizes] if sizes else [])])
    table = api.summarize(
        frame,
        by=by,
        vars=variables,
        weight=weight,
        sizes=sizes,
        pool=pool,
        where=where,
        **reading.keywords(),
    )
    if output is not None:
        save(table, output)
    missing = table.attrs["missing"]
    if as_json:
        print_json(
            {
                "strata": table["stratum"].tolist(),
                "missing": missing,
                "ineligible": table.attrs["ineligible"],
            }
            | as_document(table)
        )
        return
    strata = f"{len(table):,} {'stratum' if len(table) == 1 else 'strata'}"
    say(f"{table.attrs['rows']:,} rows make {strata}, with N = {figure(table['N'].sum(), 9)}.")
    _tell_ineligible(table.attrs["ineligible"])
    if skipped := [f"{count:,} of {name}" for name, count in missing.items() if count]:
        say(f"Missing values were skipped: {', '.join(skipped)}.")
    if output is not None:
        say(f"Wrote {output}.")
        return
    shown = table.head(_SHOWN).filter(regex="^(?!domain_|missing_)")
    rows = [
        [label, *("" if value != value else figure(value) for value in values)]
        for label, *values in shown.itertuples(index=False)
    ]
    print_table(list(shown.columns), rows)
    say()
    rest = f"These are the first {_SHOWN} strata. " if len(table) > _SHOWN else ""
    say(f"{rest}Save the table with -o strata.csv.")


def draw(
    frame: FrameFile,
    by: By,
    allocation: Annotated[
        str, Option(metavar="FILE", help="The plan: a table with stratum and n, or a saved result.")
    ],
    seed: Annotated[int, Option(min=0, help="Seed of the selection. Keep it to draw it again.")],
    output: Annotated[
        Path, Option("--output", "-o", help="Write the sample to a .csv, .xlsx or .json file.")
    ],
    reading: Reading,
    row: Annotated[
        str | None, Option(help="Which plan of a file that holds several: its number or name.")
    ] = None,
    where: Where = None,
    as_json: Json = False,
) -> None:
    """Select a plan's sample from a frame, with design weights."""
    from paretostrata.api import draw_sample
    from paretostrata.inputs.stored import save
    from paretostrata.tables.source import Hints
    from paretostrata.tables.writer import check_output

    check_output(output, [frame, allocation])
    hints, verbatim = Hints(**reading.keywords()), output.suffix.lower() == ".csv"
    units = draw_sample(frame, by, allocation, seed, row, hints, where, verbatim)
    save(units, output)
    design = {key: units.attrs[key] for key in ("strata", "N", "n", "seed", "ineligible")}
    if as_json:
        print_json(design)
        return
    say(f"Drew {len(units):,} of {sum(design['N']):,} units with seed {seed}. Wrote {output}.")
    _tell_ineligible(design["ineligible"])


def _tell_ineligible(count: int) -> None:
    if count:
        say(f"--where left out {count:,} {'row' if count == 1 else 'rows'}.")
