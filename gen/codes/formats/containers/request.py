"""What the user said about a matrix file, and what its readers have to say back."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The keywords of `load_code` that steer a reader. None leaves the choice to the content."""

    Z: int | None = None
    format: str | None = None
    variable: str | None = None
    transpose: bool | None = None
    header: bool | None = None
    row_labels: bool | None = None
    reduce: bool = False
    scaling: bool = False
    """Whether Z is the size that the shifts will be scaled from."""
    punctured: bool = False
    """Whether the user names punctured columns, and so needs no reminder of them."""
    doubts: list[str] = field(default_factory=list)
    """Guesses, which become warnings if the reading succeeds."""
    notes: list[str] = field(default_factory=list)
    """What was understood beyond doubt, and is shown beside the matrix's size."""
