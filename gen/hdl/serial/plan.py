"""For one code, the serial datapath and the program that fit each other, and their timing."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth.hdl import Module

from gen.codes.code import Code
from gen.hdl.facts import Loop
from gen.hdl.options import HardwareOptions
from gen.hdl.order.banking import Banking
from gen.hdl.order.folding import Folded, fold
from gen.hdl.parts.circuits import ARITHMETICS
from gen.hdl.parts.engine_plan import EnginePlan
from gen.hdl.parts.side_by_side import SideBySide
from gen.hdl.parts.slices import WHOLE, Slices
from gen.hdl.parts.storage import SHALLOW
from gen.hdl.parts.transposer import Transposition, strided_words
from gen.hdl.program.microcode import Microcode
from gen.hdl.program.rotator import rotator_latency
from gen.hdl.program.shifters import Routing, bank_routings
from gen.hdl.serial import pace
from gen.hdl.serial.bank_map import BankMap
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer, Tiling
from gen.hdl.serial.check_unit import CheckShape
from gen.hdl.serial.cost import SerialCost
from gen.hdl.serial.datapath import Bank, Datapath, Flight, Stages, frame_slots
from gen.hdl.serial.datasheet import each_clock, loop_of, shifter_section
from gen.hdl.serial.fields import Fields, OwnFields
from gen.hdl.serial.program import SerialProgram, banking_of, check_banks, layers_of
from gen.hdl.serial.schedule import SHORT, Schedule, make_schedule, shared_by
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

SHORT_UNLESS_PLAIN = 2048
"""Beside the frame buffers of a fold that is not plain, another context costs less."""
PORT_PASSES = 6
"""Transposers keep up with frames of five iterations."""
WIDE_PORT_PASSES = 5
"""Those of a widened decoder, counted without stalls, so that its beat follows from its flags."""


def _transposition(
    folded: Folded, schedule: Schedule, widening: int | None, symbols: int | None
) -> Transposition | None:
    if max(folded.runs, default=1) == 1:
        return None
    n, clocks = folded.words * folded.lanes, PORT_PASSES * schedule.clocks_per_iteration
    if widening:
        clocks = WIDE_PORT_PASSES * sum(folded.degrees) / widening
    if symbols:
        whole_chunks = folded.words * -(-folded.lanes // symbols)
        clocks = min(clocks, (whole_chunks if widening else n / symbols) + folded.words)
    words, columns = strided_words(folded.runs, folded.groups), n // folded.group_lanes
    return Transposition(words, folded.groups, folded.group_lanes, columns, clocks)


def _bank(program: SerialProgram, number: int, routing: Routing, stages: Stages) -> Bank:
    repeats = [bool(step and step.repeat) for step in program.clocks(number)]
    return Bank(
        program.banking.sizes[number],
        routing.multiplexers,
        rest_flight=Flight.of(stages.put - stages.send, [not repeat for repeat in repeats]),
        old_flight=Flight.of(stages.put - stages.data - 1, repeats),
    )


def _fitted(
    folded: Folded,
    banking: Banking,
    routings: Sequence[Routing],
    spec: DecoderSpec,
    options: HardwareOptions,
    symbols: int | None,
) -> tuple[Datapath, SerialProgram]:
    """The pipeline's depth decides the stalls, and those decide how slow the memories are."""
    tiling, layers = Tiling.for_beats(folded, symbols), layers_of(folded)
    tiling = replace(tiling, bank_map=BankMap([banking]) if routings[1:] else None)
    rule = ARITHMETICS.of(spec)(spec, max(folded.degrees))
    slices, lengths = Slices(folded.lanes, rule.state_bits + 1), {*map(banking.clocks, layers)}
    checks = CheckShape(rule.message_bits, lengths, len(routings))
    for read_latency in (1, 2):
        stages = Stages(rule, max(map(rotator_latency, routings)), slices, checks, read_latency)
        schedule = make_schedule(
            layers,
            banking,
            **stages.gaps,
            contexts=options.interleave,
            short=SHORT if folded.is_plain else SHORT_UNLESS_PLAIN,
        )
        deep = schedule.contexts * max(banking.sizes) > SHALLOW
        if not deep and InputBuffer.read_latency(tiling, frame_slots(schedule.contexts)[0]) == 1:
            break
    program = SerialProgram(folded, banking, schedule)
    twisted = any(routing.outer.twists for routing in routings)
    path = Datapath(
        spec=spec,
        arithmetic=rule,
        slices=slices,
        banks=tuple(_bank(program, *each, stages) for each in enumerate(routings)),
        copies=options.decoders or 1,
        # Long codes and widened decoders are for chips with six-input LUTs.
        flat_rotators=twisted or not folded.is_plain or bool(options.widening),
        stages=stages,
        tiling=tiling,
        transposition=_transposition(folded, schedule, options.widening, symbols),
        words=folded.words,
        layers=len(layers),
        contexts=schedule.contexts,
        period=len(schedule.steps),
        repeats_words=folded.shares_words,
        output_bits=options.output_symbol_bits,
        syndrome_words=len(folded.layers) * options.syndrome,
    )
    compressed = replace(path, place_bits=max((max(lengths) - 1).bit_length(), 1))
    pays = path.can_compress and SerialCost(compressed).compression_pays()
    return compressed if pays else path, program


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
        check_banks([folded], options.blocks_per_clock)
        # A transposer's usual beat follows the pipeline's depth, which therefore must not change.
        twisted = folded.is_plain or bool(options.widening)
        folded = folded.in_runs() if options.widening else folded
        banking = banking_of(folded, options.blocks_per_clock)
        self.routings = routings = bank_routings(
            folded, banking, twisted=twisted, aligned=options.syndrome
        )
        self.datapath, self.program = _fitted(folded, banking, routings, spec, options, symbols)
        path, schedule = self.datapath, self.program.schedule
        self.spec, self.slices, self.cost = spec, path.slices, SerialCost(path)
        self.word_symbols = self.beat_symbols = path.port_symbols
        self.contexts, self.capacity = path.frames_at_once, path.capacity
        self.iteration_latency = period = len(schedule.steps)
        # A frame's last decisions take one more pass to check.
        self.clocks_per_iteration = self.clocks_per_frame = shared_by(period, self.contexts)
        self.syndrome_lead = path.transposition.word_times([0])[-1] if path.transposition else 0
        """The clocks by which a frame's last syndrome word may follow its last beat, for free."""
        stored, judged = 1, path.stages.verdict + 1
        offered = OutputBuffer.latency_for(path.tiling, path.slices)
        self.latency = stored + Microcode.LATENCY + schedule.span(0)[1] + judged + offered
        self.latency += SideBySide.latency * (path.copies > 1)
        if turning := path.transposition:
            self.latency += turning.word_times([0])[-1] + turning.beat_times([0] * path.words)[0]
            self.capacity += 2 * turning.capacity
            self.port_waits = (turning.clocks() - turning.beats,) * 2

    def fields(self, m: Module) -> Fields:
        return OwnFields(m, self.datapath, self.program, self.routings)

    @property
    def input_slices(self) -> Slices:
        return WHOLE if self.datapath.transposition else self.slices

    def port_clocks(self, loading: int, unloading: int) -> int:
        return pace.port_clocks(self.datapath, self.program, loading, unloading)

    def mean_interval(self, iterations: Sequence[int], loading: int, unloading: int) -> float:
        return pace.interval(self.datapath, self.program, iterations, loading, unloading)

    def memories(self) -> dict[str, tuple[int, int]]:
        return self.cost.memories()

    def logic(self) -> tuple[float, float]:
        return self.cost.logic()

    def facts(self) -> dict[str, int]:
        return {
            "lanes": self.datapath.lanes,
            "blocks": sum(self.program.folded.degrees),
            "shifter_multiplexers": sum(routing.multiplexers for routing in self.routings),
            "barrel_multiplexers": sum(routing.full_multiplexers for routing in self.routings),
        }

    def each_clock(self) -> str:
        return each_clock(self.datapath, self.facts()["blocks"])

    def loop(self) -> Loop:
        return loop_of(self.datapath)

    def sections(self) -> list[str]:
        return [shifter_section(self.routings)]
