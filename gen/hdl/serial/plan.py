"""Everything static about a serial decoder: its sizes, its pipeline's stages and its schedule."""

from gen.codes.code import Code
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import fold
from gen.hdl.parts.circuits import ARITHMETICS
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.parts.slices import Slices
from gen.hdl.parts.storage import SHALLOW
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer, Tiling
from gen.hdl.serial.check_unit import check_latency
from gen.hdl.serial.datasheet import shifter_section
from gen.hdl.serial.microcode import Microcode
from gen.hdl.serial.rotator import rotator_latency
from gen.hdl.serial.schedule import Schedule, make_schedule
from gen.hdl.serial.sequencer import Sequencer
from gen.hdl.serial.shifters import Routing
from sim.spec import DecoderSpec

OR_FAN_IN = 32


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


class SerialPlan(EnginePlan):
    """A stage is the number of clocks since the microcode gave a step to the sequencer."""

    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions, symbols: int | None
    ) -> None:
        self.spec = spec
        self.folded = folded = fold(code, options.lanes)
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
        self.verdict_stage = self.check_stage + 2 + (self.folded.lanes > OR_FAN_IN)

    def memories(self) -> dict[str, tuple[int, int]]:
        lanes, rule, tiling = self.folded.lanes, self.arithmetic, self.tiling
        row = lanes * tiling.depth
        return {
            "input frames": (tiling.rows * self.input_slots, row * self.spec.symbol_bits),
            "variables": (self.contexts * self.folded.words, lanes * (rule.state_bits + 1)),
            "messages": (
                self.iteration_latency - self.message_round_trip,
                lanes * rule.message_bits,
            ),
            "variables in flight": (
                self.put_stage - self.send_stage,
                lanes * (rule.state_bits + 1),
            ),
            "messages in flight": (
                self.answer_stage - self.check_stage - 1,
                lanes * rule.message_bits,
            ),
            "output frames": (tiling.rows * self.output_slots, row),
        }

    def logic(self) -> tuple[float, float]:
        state, message = self.arithmetic.state_bits, self.arithmetic.message_bits
        lanes, rotated = self.folded.lanes, 2 * message + 1
        luts = state + 5 + self.arithmetic.lane_luts
        flip_flops = 6 * state + 11 * message + rotated * rotator_latency(self.routing)
        return lanes * luts + rotated * self.routing.multiplexers, lanes * flip_flops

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
