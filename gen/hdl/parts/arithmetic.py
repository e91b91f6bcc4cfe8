"""What a variable computes, for each rule.

A rule takes the old message out of the variable's *state*, which leaves the *rest*; sends the
check something made from the rest; and puts the check's *answer* back in. What is sent is a
magnitude (Gallager has none) followed by a sign. An answer is in ones' complement. With a table,
the magnitude is a place among its levels.

In a wide layer, several edges of a variable follow each other and all read the same state. The
first is put in as usual. Each later one adds its answer to that, and *undoes* its old message.

A `phase` is a number from `Phases`, for all the lanes. It has no bits if there is no rescue.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from amaranth.hdl import Module, Value

from gen.hdl.parts.planes import Planes
from sim.decoder.spec import DecoderSpec

ADDER_LUTS, MINIMUM_LUTS, TABLE_LUTS = 2.3, 3, 3
"""Four-input LUTs for each bit, for estimates."""
TOTAL_LATENCY = 2


class Start(NamedTuple):
    """How far a variable is from the start of its frame."""

    loads: Value
    """It has no state yet, only its input symbol."""
    fresh: Value
    """This edge has no message yet."""
    phase: Value
    """In which its message was made."""


class Repeat(NamedTuple):
    """For an edge of a wide layer, as its answer arrives."""

    follows: Value
    """It is not the variable's first in this layer. This comes a clock after the answer."""
    undone: Planes
    """From `undo`."""


class Arithmetic(ABC):
    """One rule's circuit, for variables of up to `max_degree` checks.

    It uses carry `chains` unless there are too many lanes for each to have its own Verilog.
    """

    state_bits: int
    rest_bits: int
    message_bits: int
    send_latency: int
    put_latency: int
    keep_latency: int
    setting_latency = 0
    """How long after the state `take_out` wants its setting."""
    recalls = False
    """Whether `fetch` looks kept messages up in a table."""

    def __init__(self, spec: DecoderSpec, max_degree: int, *, chains: bool = True) -> None:
        self._spec, self._chains = spec, chains
        self.entered_bits = spec.symbol_bits
        self.enter_luts = 0.0
        """An estimate for one symbol."""

    @property
    @abstractmethod
    def lane_luts(self) -> float:
        """An estimate for one variable and one check of the serial engine."""

    @abstractmethod
    def setting(self, check_degree: int, column_weight: int) -> int:
        """The constant that `take_out` gets for an edge."""

    def decision_threshold(self, column_weight: int) -> int:
        """The constant that `decide` gets."""
        return 0

    def enter(self, m: Module, symbols: Planes) -> Planes:
        """Input symbols in the `entered_bits` that `fetch` takes."""
        return symbols

    @abstractmethod
    def fetch(
        self,
        m: Module,
        state: Planes,
        kept: Planes,
        symbols: Planes,
        start: Start,
        answered: Value | None = None,
    ) -> tuple[Planes, Planes]:
        """What to register as the state, and as the old message that `take_out` gets."""

    @abstractmethod
    def decide(self, state: Planes, old: Planes, threshold: Planes) -> Value: ...

    def total(self, m: Module, state: Planes, old: Planes, bits: int) -> Planes:
        """What `decide` goes by, clipped to so many bits, `TOTAL_LATENCY` clocks later."""
        raise TypeError(f"{self._spec.form.name} keeps no totals")

    @abstractmethod
    def take_out(
        self, m: Module, state: Planes, old: Planes, setting: Planes, phase: Value
    ) -> tuple[Planes, Planes]:
        """The rest and what is sent, both `send_latency` later. `phase` comes with `setting`."""

    @abstractmethod
    def undo(
        self, m: Module, kept: Planes, nothing: Value, phase: Value, answered: Value | None
    ) -> Planes:
        """A clock later, what undoes this old message, unless there is `nothing` to undo."""

    @abstractmethod
    def put_in(
        self,
        m: Module,
        rest: Planes,
        answer: Planes,
        phase: Value,
        answered: Value | None = None,
        repeat: Repeat | None = None,
    ) -> tuple[Planes, Planes]:
        """The new state, `put_latency` later, and the message to keep, `keep_latency` later.

        `answered` marks the lanes that have an edge. Only wide layers have a `repeat`.
        """
