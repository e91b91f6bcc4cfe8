"""For one code, the serial datapath and the program that fit each other, and their timing."""

from dataclasses import replace

from amaranth.hdl import Module

from gen.codes.code import Code
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import Folded, fold
from gen.hdl.parts.circuits import ARITHMETICS
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.parts.storage import SHALLOW
from gen.hdl.parts.transposer import Transposition, strided_words
from gen.hdl.program.microcode import Microcode
from gen.hdl.program.rotator import rotator_latency
from gen.hdl.program.shifters import Routing
from gen.hdl.serial import pace
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer, Tiling
from gen.hdl.serial.cost import SerialCost
from gen.hdl.serial.datapath import Datapath, Flight, Stages, frame_slots
from gen.hdl.serial.datasheet import shifter_section
from gen.hdl.serial.fields import Fields, OwnFields
from gen.hdl.serial.program import SerialProgram, layers_of
from gen.hdl.serial.schedule import SHORT, Schedule, make_schedule
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

SHORT_UNLESS_PLAIN = 2048
"""Beside the frame buffers of a fold that is not plain, another context costs less."""
PORT_PASSES = 6
"""Transposers keep up with frames of five iterations."""


def _transposition(folded: Folded, schedule: Schedule, symbols: int | None) -> Transposition | None:
    if max(folded.runs, default=1) == 1:
        return None
    n, clocks = folded.words * folded.lanes, PORT_PASSES * schedule.clocks_per_iteration
    clocks = min(clocks, n / symbols + folded.words) if symbols else clocks
    words, columns = strided_words(folded.runs, folded.groups), n // folded.group_lanes
    return Transposition(words, folded.groups, folded.group_lanes, columns, clocks)


def _fitted(
    folded: Folded, routing: Routing, spec: DecoderSpec, contexts: int | None, symbols: int | None
) -> tuple[Datapath, SerialProgram]:
    """The pipeline's depth decides the stalls, and those decide how slow the memories are."""
    tiling, layers = Tiling.for_beats(folded, symbols), layers_of(folded)
    rule = ARITHMETICS.of(spec)(spec, max(folded.degrees))
    slices, sizes = Slices(folded.lanes, rule.state_bits + 1), frozenset(map(len, layers))
    for read_latency in (1, 2):
        stages = Stages(rule, rotator_latency(routing), slices, sizes, read_latency)
        schedule = make_schedule(
            layers,
            word_gap=stages.write + 1 - stages.read,
            pass_gap=stages.verdict + 1,
            contexts=contexts,
            short=SHORT if folded.is_plain else SHORT_UNLESS_PLAIN,
        )
        deep = schedule.contexts * folded.words > SHALLOW
        if not deep and InputBuffer.read_latency(tiling, frame_slots(schedule.contexts)[0]) == 1:
            break
    repeats = [bool(step and step.repeat) for step in schedule.steps]
    path = Datapath(
        spec=spec,
        arithmetic=rule,
        slices=slices,
        multiplexers=routing.multiplexers,
        # Folds that are not plain are for long codes, on chips with six-input LUTs.
        flat_rotators=not folded.is_plain,
        stages=stages,
        tiling=tiling,
        transposition=_transposition(folded, schedule, symbols),
        words=folded.words,
        layers=len(layers),
        layer_sizes=sizes,
        contexts=schedule.contexts,
        period=len(schedule.steps),
        repeats_words=folded.shares_words,
        rest_flight=Flight.of(stages.put - stages.send, [not repeat for repeat in repeats]),
        old_flight=Flight.of(stages.put - stages.data - 1, repeats),
    )
    compressed = replace(path, place_bits=max((max(sizes) - 1).bit_length(), 1))
    pays = path.can_compress and SerialCost(compressed).compression_pays()
    return compressed if pays else path, SerialProgram(folded, schedule)


class SerialPlan(EnginePlan):
    def __init__(
        self, code: Code, spec: DecoderSpec, options: HardwareOptions, symbols: int | None
    ) -> None:
        folded = fold(code, options.lanes)
        if spec.layer_rows != folded.layer_rows:
            raise InputError(
                f"on {folded.lanes} lanes this decoder has layer_rows={folded.layer_rows}, "
                f"not {spec.layer_rows}; give it the settings of a build"
            )
        self.routing = routing = Routing(folded)
        self.datapath, self.program = _fitted(folded, routing, spec, options.interleave, symbols)
        path, schedule = self.datapath, self.program.schedule
        self.spec, self.slices, self.cost = spec, path.slices, SerialCost(path)
        self.word_symbols = self.beat_symbols = path.port_symbols
        self.contexts, self.capacity = path.contexts, path.input_slots + path.output_slots
        # A frame's last decisions take one more pass to check.
        self.clocks_per_iteration = self.clocks_per_frame = schedule.clocks_per_iteration
        self.iteration_latency = len(schedule.steps)
        stored, judged = 1, path.stages.verdict + 1
        offered = OutputBuffer.latency_for(path.slices)
        self.latency = stored + Microcode.LATENCY + schedule.span(0)[1] + judged + offered
        if turning := path.transposition:
            self.latency += turning.word_times([0])[-1] + turning.beat_times([0] * path.words)[0]
            self.capacity += 2 * turning.capacity
            self.port_waits = (turning.clocks() - turning.beats,) * 2

    def fields(self, m: Module) -> Fields:
        return OwnFields(m, self.datapath, self.program, self.routing)

    @property
    def input_slices(self) -> Slices:
        return WHOLE if self.datapath.transposition else self.slices

    def port_clocks(self, loading: int, unloading: int) -> int:
        return pace.port_clocks(self.datapath, self.program, loading, unloading)

    def memories(self) -> dict[str, tuple[int, int]]:
        return self.cost.memories()

    def logic(self) -> tuple[float, float]:
        return self.cost.logic()

    def facts(self) -> dict[str, int]:
        return {
            "lanes": self.datapath.lanes,
            "blocks": sum(self.program.folded.degrees),
            "shifter_multiplexers": self.routing.multiplexers,
            "barrel_multiplexers": self.routing.full_multiplexers,
        }

    def each_clock(self) -> str:
        return "takes one of {blocks:,} blocks in each clock, on {lanes} lanes".format(
            **self.facts()
        )

    def sections(self) -> list[str]:
        return [shifter_section(self.routing)]
