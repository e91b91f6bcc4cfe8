# amaranth: UnusedElaboratable=no
"""What a decoder with given options would do for some codes, and what it would cost."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gen.codes.code import Code
from gen.hdl.decoder import StreamDecoder
from gen.hdl.engines import as_scheduled, check_order
from gen.hdl.estimate import of_logic
from gen.hdl.framing.axi import AxiCore
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import lane_choices
from gen.hdl.sets.decoder import SetDecoder
from gen.hdl.sets.members import in_hardware_order, own_options
from gen.hdl.size.counting import size_of
from gen.hdl.size.memories import memory_size
from gen.hdl.size.netlist import flat_netlist
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

_LUT6_FOR_A_LUT4 = 0.6
_MOST_FOLDED_STEPS = 20_000
_UNEVEN = 0.98
"""The pace of frames with uneven iterations depends a little on their order."""


def _rate(code: Code, clocks: float, iterations: Sequence[int]) -> float:
    return code.k / clocks * (_UNEVEN if len(set(iterations)) > 1 else 1)


@dataclass
class Offer:
    core: StreamDecoder | SetDecoder
    rates: list[float]
    """For each code, the message bits that it sustains in a clock."""
    ports_rate: float
    """The least that its ports allow."""
    interleave: int
    lut4: int

    @property
    def options(self) -> HardwareOptions:
        return self.core.options

    @property
    def rate(self) -> float:
        return min(self.rates)

    @cached_property
    def rough_luts(self) -> float:
        shapes = self.core.memories().values()
        memories = (memory_size(d, range(w), {}, rom=None, registered=True) for d, w in shapes)
        return _LUT6_FOR_A_LUT4 * self.lut4 + sum(size.luts for size in memories)

    @cached_property
    def luts(self) -> int:
        """From the netlist, which takes seconds."""
        return size_of(flat_netlist(AxiCore(self.core))).luts


@dataclass(frozen=True)
class Maker(ABC):
    """Unless it `reorders` their checks, it raises for lanes that would decode differently."""

    codes: Sequence[Code]
    spec: DecoderSpec
    iterations: Sequence[Sequence[int]]
    """For each code, those of a run of frames."""
    reorders: bool

    @property
    def lane_choices(self) -> list[int]:
        return lane_choices(code := max(self.codes, key=lambda own: own.Z * own.N), code.N)

    @abstractmethod
    def lanes_of(self, code: Code, lanes: int) -> int:
        """Those that it uses."""

    @abstractmethod
    def offer(self, options: HardwareOptions) -> Offer: ...


class OwnMaker(Maker):
    def lanes_of(self, code: Code, lanes: int) -> int:
        return lanes

    def offer(self, options: HardwareOptions) -> Offer:
        (code,), spec = self.codes, self.spec
        if self.reorders:
            code = code.with_check_order(check_order(code.base(), code.N, spec, options))
            spec = as_scheduled(code, spec, options)
        core = StreamDecoder(code, spec, options)
        (run,), ports = self.iterations, code.k / max(core.port_times)
        rates = [_rate(code, core.mean_interval(run), run)]
        interleave, logic = core.plan.contexts // (options.decoders or 1), core.plan.logic()
        return Offer(core, rates, ports, interleave, of_logic(*logic).lut4)


class SetMaker(Maker):
    @property
    def lane_choices(self) -> list[int]:
        """Codes that are folded share no program, so few lanes can take minutes to plan."""
        choices, found = super().lane_choices, list[int]()
        for lanes in reversed(choices):
            try:
                used = [(code, self.lanes_of(code, lanes)) for code in self.codes]
            except InputError:
                break
            steps = sum(code.graph.edges // own for code, own in used if own < code.Z * code.N)
            found += [lanes] * (not found or steps <= _MOST_FOLDED_STEPS)
        return found

    def lanes_of(self, code: Code, lanes: int) -> int:
        return own_options(code, HardwareOptions(lanes=lanes)).lanes or lanes

    def offer(self, options: HardwareOptions) -> Offer:
        spec = replace(self.spec, layer_rows=1)
        codes = in_hardware_order(self.codes, spec, options) if self.reorders else self.codes
        core, modes = SetDecoder(codes, spec, options), [*enumerate(codes)]
        runs = enumerate(self.iterations)
        rates = [_rate(codes[mode], core.mean_interval(mode, run), run) for mode, run in runs]
        ports = min(code.k / core.timing(mode).port_clocks for mode, code in modes)
        logic = of_logic(*core.plan.cost.logic())
        return Offer(core, rates, ports, core.plan.datapath.contexts, logic.lut4)
