"""What the user said about a matrix file, and what its readers have to say back."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sim.common.errors import InputError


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
    heeded: set[str] = field(default_factory=set)
    """The keywords that a reader had a use for."""
    reads_well: Callable[..., bool] = lambda **_: False
    """Whether the same source gives a likely code with these keywords changed."""

    def choose(self, names: list[str], kind: str) -> str:
        """The one of a file's several things that `variable` names."""
        self.heeded.add("variable")
        listed = ", ".join(map(repr, names[:12])) + " and more" * (len(names) > 12)
        if self.variable is None and len(names) > 1:
            raise InputError(f"it holds several {kind} ({listed}); choose one with --variable")
        if self.variable is not None and self.variable not in names:
            raise InputError(f"it has nothing named {self.variable!r}; choose from {listed}")
        return self.variable or names[0]

    def formats_that_read(self, *formats: str) -> str:
        """Such as "--format qc or --format dense", for those of them that give a likely code."""
        return " or ".join(f"--format {name}" for name in formats if self.reads_well(format=name))
