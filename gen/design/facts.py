"""What `design.json` and `analyze`'s report say of a code and its floor."""

from msgspec import Struct, field


class Codeword(Struct, frozen=True):
    weight: int
    """Of its sent bits."""
    columns: list[int]
    """With the punctured ones."""


class CodeFacts(Struct, frozen=True):
    """What does not depend on the decoder."""

    name: str
    n: int
    m: int
    k: int
    rate: int | float
    Z: int
    N: int
    girth: int | None
    cycles: dict[str, int]
    lightest_codeword: Codeword | None
    digest: str


class GuaranteeFacts(Struct, frozen=True):
    j_lower: int
    j_upper: int | None
    witness: list[int] | None
    n_j: int | None
    proof: str
    failures_found: int
    sound: bool = True
    """False for what formats 1 and 2 claim of a decoder whose ties depend on the word."""


class SetFacts(Struct, frozen=True):
    """A class of trapping sets."""

    a: int
    b: int
    count: int
    critical_number: int | None
    dominant: bool
    example: list[int]


class HuntedSets(Struct, frozen=True):
    """A class that the hunt met. With b = 0 they are codewords."""

    a: int
    b: int
    found: int
    """There may be more."""
    example: list[int]


class Findings(Struct, frozen=True):
    code: CodeFacts
    floor: dict[str, GuaranteeFacts]
    """By schedule."""
    trapping_sets: list[SetFacts]
    searched: dict[str, int]
    """For each a, the b up to which the list of sets is complete."""
    hunted: list[HuntedSets] = field(default_factory=list)


class FloorProbe(Struct, frozen=True):
    ebn0_db: float
    frames: int
    wrong: int
    """Frames with any wrong bit, parity included."""
    own: int
    """How many of those sum-product corrects."""


class Loss(Struct, frozen=True):
    """What fixed-point min-sum gives up against sum-product, by simulation."""

    db: float | None
    """None if one of the two never reaches `fer`."""
    fer: float
    """Counted on the information bits."""
    standard_error: float
    sum_product_ebn0_db: float | None
    own_floor: bool
    probes: list[FloorProbe]
    saturated_failures: int
    """Patterns of one or two saturated errors that it fails on and sum-product corrects."""
    channel: str = "awgn"


class Threshold(Struct, frozen=True):
    point: float | None
    """Of sum-product, by density evolution. None if it never decodes."""
    limit: float | None
    """Shannon's, for the rate."""


class ProtographFacts(Struct, frozen=True):
    edges: list[list[int]]
    punctured: list[int]
    rate: float
    thresholds: dict[str, Threshold]
    """By channel."""
    prelift: int
    one_step_bound: int | None
    distance_bound: int | None
    """On the minimum distance of every lifting that follows the prelift."""


class GaugedFloor(Struct, frozen=True):
    """The FER from the sets that a hunt found. The interval covers only the luck of the sample."""

    fer: float
    low: float
    high: float
    cause: list[int] | None
    """The (a, b) class that adds most, or None if no frame failed."""


class Benefit(Struct, frozen=True):
    channel: str
    point: float
    designed: GaugedFloor
    random: list[GaugedFloor]
    """The lowest first."""
    helped: bool

    @property
    def typical(self) -> GaugedFloor:
        return self.random[len(self.random) // 2]


class Rate(Struct, frozen=True):
    """A decoder's FER at a point. An estimate's interval covers the kinds of failure it saw."""

    point: float
    fer: float
    low: float
    high: float
    simulated: bool

    @classmethod
    def rounded(cls, point: float, *fers: float, simulated: bool) -> "Rate":
        fer, low, high = (float(f"{each:.3g}") for each in fers)
        return cls(point, fer, low, high, simulated)


class FloorStart(Struct, frozen=True):
    """About where the floor meets the waterfall."""

    channel: str
    point: float | None
    fer: float | None
    """None if no floor was found."""
    cause: str | None
    rates: list[Rate]
    """What was measured."""


class RescueFacts(Struct, frozen=True):
    channel: str
    before: Rate
    plain: float
    """The FER if the first phase went on for as many iterations as the rescue has."""
    after: Rate
    wrong_codewords: float | None
    """Their share of the failures that are left, if any were found."""
