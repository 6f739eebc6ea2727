"""The example studies that ship with the package. SOURCES.md credits their data."""

import shutil
from os import PathLike
from pathlib import Path

from paretostrata.errors import InputError, suggest

EXAMPLES = {
    "farms": "a made-up farm survey whose four targets all bind, with a dominated plan",
    "schools": "169 strata of California schools, with five CV targets",
    "districts": "the schools in two stages: districts, then schools within them",
    "chatterjee": "five strata with travel and random costs, and a published fuzzy-GP plan",
    "establishments": "five business sectors, with means and proportions",
    "two-strata": "two strata with a power cost and a fixed total",
    "linear-goals": "a linear goal programme, for the goals command",
}
_HERE = Path(__file__).parent


def example(name: str, folder: str | PathLike[str] | None = None) -> Path:
    """The path of an example's study file: inside the package, or in a copy made in `folder`."""
    if name not in EXAMPLES:
        raise InputError(f'No example is named "{name}". {suggest(name, EXAMPLES)}')
    main = "model.toml" if name == "linear-goals" else "study.toml"
    if folder is None:
        return _HERE / name / main
    folder = Path(folder)
    files = [*sorted((_HERE / name).iterdir()), _HERE / "SOURCES.md"]
    try:
        for file in files:
            copy = folder / file.name
            if copy.exists() and copy.read_bytes() != file.read_bytes():
                raise InputError(
                    f"{copy} exists and differs from the example. Choose another folder."
                )
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return folder / main
