"""Everything static about a serial decoder: its sizes, its pipeline's stages and its schedule."""

from typing import NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import fold
from gen.hdl.parts.circuits import ARITHMETICS
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.parts.storage import SHALLOW, block_rams
from gen.hdl.parts.transposer import Transposition, strided_words
from gen.hdl.program.microcode import Microcode
from gen.hdl.program.rotator import rotator_latency
from gen.hdl.program.shifters import Routing
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer, Tiling
from gen.hdl.serial.check_unit import check_latency
from gen.hdl.serial.datasheet import shifter_section
from gen.hdl.serial.schedule import SHORT, Schedule, make_schedule
from gen.hdl.serial.sequencer import Sequencer
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

OR_FAN_IN = 32
_FEWEST_ROWS = 16
"""Of a memory in LUTs."""
_SHORT_IF_LARGE = 2048
"""Beside the frame buffers of a fold that is not plain, another context costs less."""
PORT_PASSES = 6
"""Transposers keep up with frames of five iterations."""
LUTS_FOR_A_BLOCK_RAM = 250
"""Four-input LUTs that are worth spending to save 18 kbit. The boards' chips have 200 to 700."""


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


class Flight(NamedTuple):
    """A delay line of so many clocks. It has fewer rows if few of the steps need it."""

    clocks: int
    rows: int

    @classmethod
    def of(cls, clocks: int, wanted: list[bool]) -> "Flight":
        running = np.cumsum(np.resize(wanted, len(wanted) + clocks))
        rows = _power_of_two(int((running[clocks:] - running[:-clocks]).max()) + 2)
        return cls(clocks, rows if _FEWEST_ROWS < clocks > rows and rows <= SHALLOW else clocks)

    @property
    def is_sparse(self) -> bool:
        return self.rows < self.clocks


class SerialPlan(EnginePlan):
    """A stage is the number of clocks since the microcode gave a step to the sequencer."""

    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions, symbols: int | None
    ) -> None:
        self.spec = spec
        self.folded = folded = fold(code, options.lanes)
        if spec.layer_rows != folded.layer_rows:
            raise InputError(
                f"on {folded.lanes} lanes this decoder has layer_rows={folded.layer_rows}, "
                f"not {spec.layer_rows}; give it the settings of a build"
            )
        self.is_large = bool(folded.runs)
        """Folds that are not plain are for long codes, on large chips."""
        self.routing = Routing(folded)
        self.tiling = Tiling.for_beats(folded, symbols)
        self.arithmetic = ARITHMETICS.of(spec)(spec, max(folded.degrees))
        self.slices = Slices(folded.lanes, self.arithmetic.state_bits + 1)
        self.layers = [[block.word for block in layer] for layer in folded.layers]
        # Words that no check touches still have to reach the output: they form dummy layers.
        lonely = [word for word, degree in enumerate(folded.degrees) if not degree]
        longest = max(map(len, self.layers))
        self.layers += [lonely[k : k + longest] for k in range(0, len(lonely), longest)]
        self.layer_sizes = {len(layer) for layer in self.layers}
        for read_latency in (1, 2):
            self._time_stages(read_latency)
            self.schedule: Schedule = make_schedule(
                self.layers,
                word_gap=self.write_stage + 1 - self.read_stage,
                pass_gap=self.verdict_stage + 1,
                contexts=options.interleave,
                short=_SHORT_IF_LARGE if self.is_large else SHORT,
            )
            contexts = self.schedule.contexts
            self.input_slots = _power_of_two(max(contexts, 2))
            self.output_slots = _power_of_two(2 * contexts)
            deep = contexts * folded.words > SHALLOW
            if not deep and InputBuffer.read_latency(self.tiling, self.input_slots) == 1:
                break
        self.word_symbols = self.beat_symbols = self.tiling.symbols
        self.contexts, self.capacity = contexts, self.input_slots + self.output_slots
        # A frame's last decisions take one more pass to check.
        self.clocks_per_iteration = self.clocks_per_frame = self.schedule.clocks_per_iteration
        self.iteration_latency = len(self.schedule.steps)
        stored, judged = 1, self.verdict_stage + 1
        offered = OutputBuffer.latency_for(self.slices)
        self.latency = stored + Microcode.LATENCY + self.schedule.span(0)[1] + judged + offered
        self.transposition: Transposition | None = None
        if max(folded.runs, default=1) > 1:
            self._add_transposers(code.n, symbols)
        self.place_bits = max((longest - 1).bit_length(), 1)
        """Of a place in a layer if messages are compressed, and otherwise 0."""
        self.place_bits *= self._can_compress() and self._compression_pays()
        steps, flight = self.schedule.steps, self.put_stage - self.send_stage
        self.rest_flight = Flight.of(flight, [not (step and step.repeat) for step in steps])
        flight = self.put_stage - self.data_stage - 1
        self.old_flight = Flight.of(flight, [bool(step and step.repeat) for step in steps])
        self.enters_early = bool(self.transposition and self.arithmetic.enter_luts)
        """Whether the input goes through its table in the transposer, which has fewer lanes."""
        self.input_bits = self.arithmetic.entered_bits if self.enters_early else spec.symbol_bits

    def _add_transposers(self, n: int, symbols: int | None) -> None:
        folded = self.folded
        clocks = PORT_PASSES * self.clocks_per_iteration
        clocks = min(clocks, n / symbols + folded.words) if symbols else clocks
        words, columns = strided_words(folded.runs, folded.groups), n // folded.group_lanes
        self.transposition = turning = Transposition(
            words, folded.groups, folded.group_lanes, columns, clocks
        )
        self.word_symbols = self.beat_symbols = turning.symbols
        self.latency += turning.word_times([0])[-1] + turning.beat_times([0] * folded.words)[0]
        self.capacity += 2 * turning.capacity
        self.port_waits = (turning.clocks() - turning.beats,) * 2

    @property
    def input_slices(self) -> Slices:
        return WHOLE if self.transposition else self.slices

    @property
    def kept_bits(self) -> int:
        """Of a message, with its variable."""
        return 1 if self.place_bits else self.arithmetic.message_bits

    @property
    def summary_bits(self) -> int:
        """Of compressed messages, with their check."""
        return 2 * (self.arithmetic.message_bits - 1) + self.place_bits

    def _recall_luts(self) -> float:
        magnitude = self.arithmetic.message_bits - 1
        in_lanes = self.folded.lanes * (1.7 * self.place_bits + 3 * magnitude)
        return in_lanes + magnitude * self.routing.multiplexers

    def _can_compress(self) -> bool:
        """A layer's minima must be stored before they are wanted again."""
        period = self.iteration_latency
        in_time = period + self.recall_stage > max(self.layer_sizes) + self.check_stage
        return self.arithmetic.message_bits > 1 and in_time and period > self.message_round_trip

    def _compression_pays(self) -> bool:
        def size(depth: int, planes: int) -> int:
            return sum(block_rams(depth, lanes * planes) for lanes in self.slices.lanes)

        age = self.iteration_latency - self.message_round_trip
        whole, signs = (size(age, planes) for planes in (self.arithmetic.message_bits, 1))
        minima = size(len(self.layers) * self.contexts, self.summary_bits)
        return (whole - signs - minima) * LUTS_FOR_A_BLOCK_RAM > self._recall_luts()

    def _time_stages(self, read_latency: int) -> None:
        rule, rotation = self.arithmetic, rotator_latency(self.routing)
        self.read_stage = Sequencer.LATENCY + self.slices.lag
        self.data_stage = self.read_stage + read_latency
        self.state_stage = self.data_stage + 1
        self.send_stage = self.state_stage + rule.send_latency
        self.check_stage = self.send_stage + rotation
        self.answer_stage = self.check_stage + check_latency(rule.message_bits, self.layer_sizes)
        self.put_stage = self.answer_stage + rotation
        self.write_stage = self.put_stage + rule.put_latency
        self.message_round_trip = self.put_stage + rule.keep_latency - self.data_stage
        self.recall_stage = self.data_stage - rotation - 4
        self.verdict_stage = self.check_stage + 2 + (self.folded.lanes > OR_FAN_IN)

    def memories(self) -> dict[str, tuple[int, int]]:
        lanes, rule, tiling = self.folded.lanes, self.arithmetic, self.tiling
        row, age = lanes * tiling.depth, self.iteration_latency - self.message_round_trip
        checking = self.answer_stage - self.check_stage - 1
        found = {
            "input frames": (tiling.rows * self.input_slots, row * self.input_bits),
            "variables": (self.contexts * self.folded.words, lanes * (rule.state_bits + 1)),
            "messages": (age, lanes * self.kept_bits),
            "variables in flight": (self.rest_flight.rows, lanes * (rule.rest_bits + 1)),
            "messages in flight": (checking, lanes * rule.message_bits),
            "output frames": (tiling.rows * self.output_slots, row),
        }
        if self.place_bits:
            found["minima"] = len(self.layers) * self.contexts, lanes * self.summary_bits
        if self.folded.shares_words:
            found["old messages in flight"] = self.old_flight.rows, lanes * rule.message_bits
        if turning := self.transposition:
            found["input in the ports' order"] = turning.memory(self.spec.symbol_bits)
            found["output in the ports' order"] = turning.memory(1)
        return found

    def logic(self) -> tuple[float, float]:
        rule, lanes = self.arithmetic, self.folded.lanes
        state, message, rotated = rule.state_bits, rule.message_bits, 2 * rule.message_bits + 1
        luts = lanes * (state + 5 + rule.lane_luts - rule.enter_luts * self.enters_early)
        luts += rotated * self.routing.multiplexers * (1.4 if self.is_large else 1)
        luts += self._recall_luts() if self.place_bits else 0
        if turning := self.transposition:
            luts += turning.luts(self.spec.symbol_bits) + turning.luts(1) + lanes
        flip_flops = 6 * state + 11 * message + rotated * rotator_latency(self.routing)
        flip_flops += (state + 3 * message) * self.folded.shares_words
        return luts, lanes * flip_flops

    def facts(self) -> dict[str, int]:
        return {
            "lanes": self.folded.lanes,
            "blocks": sum(self.folded.degrees),
            "shifter_multiplexers": self.routing.multiplexers,
            "barrel_multiplexers": self.routing.full_multiplexers,
        }

    def each_clock(self) -> str:
        blocks = sum(self.folded.degrees)
        return f"takes one of {blocks:,} blocks in each clock, on {self.folded.lanes} lanes"

    def sections(self) -> list[str]:
        return [shifter_section(self.routing)]
