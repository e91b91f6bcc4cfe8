"""The serial engine: one block from each bank of words in each clock.

A word is read, loses its old messages, and sends what is left through the rotator to the checks.
Their answers come back through a second rotator and are added in. Words stay in the ports' order
throughout, so only narrow messages are rotated. Beside its state, each variable keeps the decision
that it had when the pass began; the checks add these up as they go, so early stop needs no pass of
its own until the last.
"""

from typing import Protocol

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.side_by_side import SideBySide
from gen.hdl.parts.storage import delay, delay_flag
from gen.hdl.parts.streams import beats, request, status
from gen.hdl.parts.transposer import FromWords, Recoding, ToWords
from gen.hdl.serial.bank import BankCircuit
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer
from gen.hdl.serial.check_unit import CheckUnit
from gen.hdl.serial.datapath import OR_FAN_IN, Datapath
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.sequencer import Sequencer
from gen.hdl.serial.syndromes import SyndromeBuffer, deal_syndromes, syndrome_stream


class Planned(Protocol):
    datapath: Datapath

    def fields(self, m: Module) -> Fields: ...


class _Circuit:
    """Builds one decoder's module."""

    def __init__(self, plan: Planned) -> None:
        path = self.path = plan.datapath
        self.m = Module()
        spec, slices, parts = path.spec, path.slices, self.m.submodules
        self.fields = plan.fields(self.m)
        self.inputs = parts.inputs = InputBuffer(
            path.tiling, slices, path.input_bits, path.input_slots, request(spec.iteration_limit)
        )
        self.outputs = parts.outputs = OutputBuffer(
            path.tiling, slices, path.output_bits, path.output_slots, status(spec.iteration_limit)
        )
        self.syndromes, numbers = None, path.output_slots
        if path.syndrome_words:
            self.syndromes = parts.syndrome_buffer = SyndromeBuffer(path)
            numbers = path.syndrome_slots
        self.sequencer = parts.sequencer = Sequencer(
            path.contexts, path.output_slots, numbers, spec, path.stages.verdict
        )
        self.banks = []
        for number in range(len(path.banks)):
            own = self.m
            if path.banks[1:]:
                own = parts[f"bank_{number}"] = Module()
            self.banks.append(BankCircuit(own, path, number, self.fields, self.sequencer))

    def control(self) -> None:
        m, path, sequencer, inputs = self.m, self.path, self.sequencer, self.inputs
        of = self.fields.of
        emptied = self.fields.one(
            "empties_input", path.stages.data, lambda s: of(s).empties_input(s)
        )
        loading = sequencer.live & sequencer.fresh
        wait = path.stages.data - Sequencer.LATENCY
        waiting = inputs.waiting & self.syndromes.waiting if self.syndromes else inputs.waiting
        m.d.comb += [
            self.fields.rewind.eq(sequencer.idle),
            sequencer.waiting.eq(waiting),
            sequencer.request.eq(inputs.request),
            inputs.take.eq(sequencer.take),
            inputs.vacate.eq(emptied & delay_flag(m, "loading", loading, wait)),
            sequencer.sent.eq(self.outputs.sent),
            sequencer.issued.eq(self.fields.one("step_context", 0, lambda step: step.context)),
            sequencer.begins.eq(self.fields.one("begins_pass", 0, lambda s: of(s).begins_pass(s))),
            sequencer.stalls.eq(self.fields.one("stalls", 0, lambda step: 0, 1)),
            sequencer.ends.eq(
                self.fields.one("ends_pass", path.stages.verdict, lambda s: of(s).ends_pass(s))
            ),
            sequencer.next_judged.eq(
                self.fields.one(
                    "judged_context", path.stages.verdict - 1, lambda step: step.context
                )
            ),
            self.outputs.finish.eq(sequencer.finish),
            self.outputs.finished_slot.eq(sequencer.finished_slot),
            self.outputs.status.eq(sequencer.status),
        ]

    def _judge(self, violated: Value, shortened_ones: list[Value]) -> None:
        m, of = self.m, self.fields.of
        if len(violated) > OR_FAN_IN:
            parts = Cat(part.any() for part in p.split(violated, OR_FAN_IN))
            violated = p.register(m, "violated_parts", parts)
        counts = self.fields.one(
            "syndrome_counts",
            self.path.stages.verdict - 1,
            lambda s: s.closes_layer and of(s).has_checks(s),
        )
        violated = p.any_of([violated.any() & counts, *shortened_ones])
        m.d.comb += self.sequencer.violated.eq(p.register(m, "violated", violated))

    def _targets(self) -> list[Value]:
        """For each slice, the checks of the step's layer that are to be odd."""
        m, path, buffer, of, port = (
            self.m,
            self.path,
            self.syndromes,
            self.fields.of,
            self.outputs.o,
        )
        if not buffer:
            return []
        stage = path.stages.check + path.stages.checks.parity_time - buffer.latency
        m.d.comb += [
            buffer.take.eq(self.sequencer.take),
            buffer.leaves.eq(port.valid & port.ready & port.payload.last),
            buffer.slot.eq(delay(m, "target_slot", self.sequencer.slot, stage - Sequencer.LATENCY)),
            buffer.row.eq(self.fields.one("target_row", stage, lambda s: of(s).syndrome_word(s))),
        ]
        return path.slices.pieces(buffer.word)

    def _check(self, arrived: list[list[p.Planes]]) -> tuple[list[list[p.Planes]], Value]:
        """Takes and gives a number for each bank and slice. It also gives the checks that fail."""
        m, path, stage, minima = self.m, self.path, self.path.stages.check, self.banks[0].minima
        closes = self.fields.sliced("closes_layer", stage, lambda step: step.closes_layer)
        clear = self.fields.sliced("clears_checks", stage, lambda step: step.closes_layer, 1)
        several = self.banks if self.banks[1:] else []
        idle = [bank.fields.sliced("idle", stage, lambda step: 0, 1) for bank in several]
        places = minima.places("place", stage) if minima else []
        answers: list[list[p.Planes]] = [[] for _ in self.banks]
        violations, in_use, targets = [], self.fields.in_use(), self._targets()
        for k, name in enumerate(path.slices.names("checks")):
            lanes = path.slices.lanes[k]
            checks = m.submodules[name] = CheckUnit(
                lanes, path.stages.checks, path.place_bits, targets=bool(targets)
            )
            m.d.comb += [
                checks.sent.eq(Cat(Cat(own[k][:-1]) for own in arrived)),
                checks.decisions.eq(Cat(own[k][-1] for own in arrived)),
                checks.closes.eq(closes[k]),
                checks.clear.eq(clear[k]),
            ]
            if targets:
                m.d.comb += checks.targets.eq(targets[k])
            if idle:
                m.d.comb += checks.idle.eq(Cat(own[k] for own in idle))
            if minima:
                m.d.comb += [checks.place.eq(places[k]), minima.summaries[k].eq(checks.summary)]
            each = p.split(checks.answer, lanes * path.arithmetic.message_bits)
            for own, answer in zip(answers, each, strict=True):
                own.append(p.split(answer, lanes))
            violations += p.only_where(in_use[k], [checks.violated])
        return answers, Cat(violations)

    def datapath(self) -> None:
        for bank in self.banks:
            bank.fetch(self.inputs)
        shortened_ones = [bank.decide(self.outputs) for bank in self.banks]
        answers, violated = self._check([bank.send() for bank in self.banks])
        self._judge(violated, [one for one in shortened_ones if one is not None])
        for bank, own in zip(self.banks, answers, strict=True):
            bank.receive(own)


class _WordDecoder(wiring.Component):
    """One whole decoder, from its input buffer to its output buffer."""

    def __init__(self, plan: Planned) -> None:
        self._plan, path = plan, plan.datapath
        limit, symbols = path.spec.iteration_limit, path.tiling.symbols
        super().__init__(
            {
                "i": In(beats(symbols * path.input_bits, request(limit))),
                "o": Out(beats(symbols * path.output_bits, status(limit))),
            }
            | syndrome_stream(path)
        )

    def elaborate(self, platform: object) -> Module:
        circuit = _Circuit(self._plan)
        circuit.control()
        circuit.datapath()
        wiring.connect(circuit.m, wiring.flipped(self.i), circuit.inputs.i)
        wiring.connect(circuit.m, circuit.outputs.o, wiring.flipped(self.o))
        if circuit.syndromes:
            wiring.connect(circuit.m, wiring.flipped(self.syndromes), circuit.syndromes.syndromes)
        return circuit.m


class SerialEngine(wiring.Component):
    """Decodes frames whose beats are the plan's words, with their data late by its input's lag."""

    def __init__(self, plan: Planned) -> None:
        self._plan = plan
        path = plan.datapath
        spec, symbols = path.spec, path.port_symbols
        super().__init__(
            {
                "i": In(beats(symbols * spec.symbol_bits, request(spec.iteration_limit))),
                "o": Out(beats(symbols * path.output_bits, status(spec.iteration_limit))),
            }
            | syndrome_stream(path)
        )

    def elaborate(self, platform: object) -> Module:
        m, path, spec = Module(), self._plan.datapath, self._plan.datapath.spec
        decoders = SideBySide.of(copies := [_WordDecoder(self._plan) for _ in range(path.copies)])
        if path.syndrome_words:
            deal_syndromes(m, self.syndromes, [copy.syndromes for copy in copies])
        m.submodules["decoders" if path.copies > 1 else "decoder"] = decoders
        entry, exit = decoders.i, decoders.o
        if turning := path.transposition:
            recoding = (
                Recoding(path.input_bits, path.arithmetic.enter) if path.enters_early else None
            )
            note = request(spec.iteration_limit)
            inward = ToWords(turning, spec.symbol_bits, note, path.slices, recoding)
            outward = FromWords(turning, status(spec.iteration_limit), path.output_bits)
            m.submodules.to_words, m.submodules.from_words = inward, outward
            wiring.connect(m, inward.o, entry)
            wiring.connect(m, exit, outward.i)
            entry, exit = inward.i, outward.o
        wiring.connect(m, wiring.flipped(self.i), entry)
        wiring.connect(m, exit, wiring.flipped(self.o))
        return m
