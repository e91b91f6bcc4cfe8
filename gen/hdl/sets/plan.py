# amaranth: UnusedElaboratable=no
"""For a set of codes, the one serial datapath and the programs that it runs."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from amaranth.hdl import Module

from gen.codes.code import Code
from gen.codes.sets import drops_layers, most_dropped
from gen.hdl.options import HardwareOptions
from gen.hdl.order.banking import Banking
from gen.hdl.order.folding import Folded, fold
from gen.hdl.parts.circuits import ARITHMETICS
from gen.hdl.parts.slices import Slices
from gen.hdl.parts.storage import SHORTEST_RING
from gen.hdl.parts.varying import Varying, at
from gen.hdl.program.switchboard import Switchboard
from gen.hdl.serial.bank_map import BankMap
from gen.hdl.serial.buffers import Tiling
from gen.hdl.serial.check_unit import CheckShape
from gen.hdl.serial.cost import SerialCost
from gen.hdl.serial.datapath import Bank, Datapath, Flight, Stages
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.plan import SHORT_UNLESS_PLAIN
from gen.hdl.serial.program import SerialProgram, banking_of, check_banks, layers_of
from gen.hdl.serial.schedule import SHORT, Schedule, closed, make_schedule, shared_by
from gen.hdl.sets.fillers import FillerMap
from gen.hdl.sets.members import own_options, setting_for
from gen.hdl.sets.program import CutProgram, SharedFields
from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec

MAX_STEPS = 1 << 18
"""Of all programs together."""


def _structure(code: Code, folded: Folded, syndrome: bool) -> Hashable:
    """All that a program depends on: everything but the shifts."""
    blocks = tuple(tuple((b.word, b.missing) for b in layer) for layer in folded.layers)
    uneven = (folded.groups, folded.group_lanes) * bool(folded.shortened or folded.lacks_edges)
    rows = tuple(sorted(range(len(blocks)), key=folded.checks.__getitem__)) * syndrome
    return blocks, folded.words, folded.shortened, uneven, most_dropped(code), rows


def _shared_spec(spec: DecoderSpec, folds: Sequence[Folded]) -> DecoderSpec:
    """Wide layers' arithmetic serves plain ones too, as long as no total is clipped."""
    rows, degree = [folded.layer_rows for folded in folds], max(max(f.degrees) for f in folds)
    if min(rows) == 1 < max(rows) and spec.form.saturates and spec.saturates(degree):
        raise InputError(
            "codes with and without sums of circulants clip their totals differently, so they "
            f"share a core only with totals of {spec.exact_total_bits(degree)} bits or more"
        )
    return replace(spec, layer_rows=max(rows))


class SetPlan:
    """Each list has an entry for each mode, but for `programs`."""

    def __init__(self, codes: Sequence[Code], spec: DecoderSpec, options: HardwareOptions) -> None:
        self.setting = setting = setting_for(codes)
        self.folds = folds = [fold(code, own_options(code, options).lanes) for code in codes]
        self.board = Switchboard(folds, aligned=options.syndrome)
        self._interleave = options.interleave
        spec, lanes = _shared_spec(spec, folds), [folded.lanes for folded in folds]
        rule = ARITHMETICS.of(spec)(spec, max(max(folded.degrees) for folded in folds))
        slices = Slices(max(lanes), rule.state_bits + 1)
        check_banks(folds, options.blocks_per_clock)
        structures = [*map(_structure, codes, folds, [options.syndrome] * len(codes))]
        firsts = [*map(structures.index, dict.fromkeys(structures))]
        self._played = [firsts.index(structures.index(own)) for own in structures]
        bankings = {mode: banking_of(folds[mode], options.blocks_per_clock) for mode in firsts}
        bank_map = BankMap([bankings[firsts[own]] for own in self._played], setting)
        lengths = {own.clocks(x) for mode, own in bankings.items() for x in layers_of(folds[mode])}
        checks = CheckShape(rule.message_bits, lengths, len(bank_map.sizes))
        self._stages = stages = Stages(rule, self.board.latency, slices, checks, read_latency=2)

        self.programs: list[SerialProgram] = []
        self._spans: list[list[tuple[int, int]]] = []
        """For each program and count of dropped layers: its steps, and those with its stalls."""
        for mode, banking in bankings.items():
            self._add_program(codes[mode], folds[mode], banking)
        self._steps, period = (
            setting.listed([span[k] for span in self._spans[own]] for own in self._played)
            for k in (0, 1)
        )
        self.contexts = [self.programs[own].schedule.contexts for own in self._played]
        self.words = setting.each(
            lambda mode, cut: folds[mode].words - cut * codes[mode].Z // lanes[mode]
        )
        self.fillers = FillerMap(codes, lanes, setting) if any(map(drops_layers, codes)) else None

        room = Folded(max(lanes), 1, 1, max(folded.words for folded in folds), [])
        words = self.words if isinstance(self.words, Varying) else None
        waits = stages.put - stages.send, stages.put - stages.data - 1
        flights = [Flight(clocks, clocks) for clocks in waits]
        self.datapath = Datapath(
            spec=spec,
            arithmetic=rule,
            slices=slices,
            banks=tuple(Bank(size, self.board.multiplexers, *flights) for size in bank_map.sizes),
            copies=options.decoders or 1,
            flat_rotators=True,
            stages=stages,
            tiling=Tiling(room, 1, room.lanes, words, bank_map if checks.banks > 1 else None),
            transposition=None,
            words=room.words,
            layers=max(len(layers_of(folded)) for folded in folds),
            contexts=max(self.contexts),
            period=period,
            repeats_words=any(folded.shares_words for folded in folds),
            output_bits=options.output_symbol_bits,
            syndrome_words=max(len(folded.layers) for folded in folds) * options.syndrome,
        )
        self.cost = SerialCost(self.datapath)

    def _add_program(self, code: Code, folded: Folded, banking: Banking) -> None:
        layers, short = layers_of(folded), SHORT if folded.is_plain else SHORT_UNLESS_PLAIN
        gaps, number = self._stages.gaps, len(self.programs)
        made = make_schedule(layers, banking, **gaps, contexts=self._interleave, short=short)
        clocks = [tuple(s and s._replace(program=number) for s in own) for own in made.clocks]
        parts, run = (folded, banking, Schedule(made.contexts, clocks)), code.Z // folded.lanes
        kept = [len(layers) - cut * run for cut in range(most_dropped(code) + 1)]
        self.programs.append(CutProgram(*parts, kept) if kept[1:] else SerialProgram(*parts))
        ends = {step.layer + 1: time + 1 for time, step in enumerate(made.steps) if step}
        shortest = self._stages.keep - self._stages.data + SHORTEST_RING + 1
        cuts = (closed(made.contexts, clocks[: ends[own]], **gaps) for own in kept)
        periods = (max(len(cut.clocks), shortest) for cut in cuts)
        self._spans.append([*zip(map(ends.__getitem__, kept), periods, strict=True)])
        if self.rom_steps > MAX_STEPS:
            raise InputError(
                f"these codes cannot share a core: their programs have more than {MAX_STEPS:,} "
                "steps; give it more --lanes, or fewer codes"
            )

    @property
    def rom_steps(self) -> int:
        return sum(len(program.clocks()) for program in self.programs)

    @property
    def multiplexers(self) -> tuple[int, int]:
        """Of all banks' shifters, and of full barrel shifters in their place."""
        banks = len(self.datapath.banks)
        return banks * self.board.multiplexers, banks * self.board.full_multiplexers

    def program_of(self, mode: int) -> SerialProgram:
        return self.programs[self._played[mode]]

    def period(self, mode: int, dropped: int = 0) -> int:
        return at(self.datapath.period, mode, dropped)

    def clocks_per_iteration(self, mode: int, dropped: int = 0) -> float:
        return shared_by(self.period(mode, dropped), self.frames_at_once(mode))

    def frames_at_once(self, mode: int) -> int:
        return self.contexts[mode] * self.datapath.copies

    def fields(self, m: Module) -> Fields:
        shared = self.programs, self._played, self._steps, self.setting, self.board, self.fillers
        return SharedFields(m, self.datapath, *shared)
