"""What a sheet says beyond the values that calamine gives."""

from dataclasses import dataclass, field

Place = tuple[int, int]  # a row and a column, from 0


@dataclass
class Extras:
    """`texts` has the cells that show more than their value, such as codes that are formatted as 00000."""

    texts: dict[Place, str] = field(default_factory=dict)
    uncalculated: dict[Place, str] = field(default_factory=dict)  # formulas without a value
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cells
    hidden_rows: list[range] = field(default_factory=list)


def padded(value: str, number_format: str) -> str | None:
    """A whole number with its leading zeros, if it has a format such as 00000."""
    is_code = value.isdigit() and len(number_format) > 1 and not number_format.strip("0")
    return value.zfill(len(number_format)) if is_code else None
