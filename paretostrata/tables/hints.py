"""What a table file may leave unsaid."""

from dataclasses import dataclass

from paretostrata.errors import InputError
from paretostrata.tables.encoding import check_encoding


@dataclass(frozen=True)
class Hints:
    """The sheet, decimal mark and encoding that the user named.

    One set of options serves all of a command's files. For all but the first they are
    `borrowed`, and yield to what the file itself shows.
    """

    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    borrowed: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark is given as "{self.decimal}". Give "." or ",".')
        if self.encoding is not None:
            check_encoding(self.encoding)
