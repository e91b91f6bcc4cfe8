"""The serial engine: one block in each clock.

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
from gen.hdl.parts.arithmetic import Repeat, Start
from gen.hdl.parts.storage import delay, delay_flag
from gen.hdl.parts.streams import beats, request, status
from gen.hdl.parts.transposer import FromWords, Recoding, ToWords
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer
from gen.hdl.serial.check_unit import CheckUnit
from gen.hdl.serial.datapath import OR_FAN_IN, Datapath
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.minima import MinimaStore
from gen.hdl.serial.schedule import Step
from gen.hdl.serial.sequencer import Sequencer
from gen.hdl.serial.variable_unit import VariableUnit
from sim.channel.channels import known_zero


class Planned(Protocol):
    datapath: Datapath

    def fields(self, m: Module) -> Fields: ...


class _Circuit:
    """Builds the engine's module, one part of the pipeline in each method."""

    def __init__(self, plan: Planned) -> None:
        path = self.path = plan.datapath
        self.m = Module()
        spec, slices, parts = path.spec, path.slices, self.m.submodules
        self.fields = plan.fields(self.m)
        self.minima = MinimaStore(self.m, path, self.fields) if path.place_bits else None
        self.inputs = parts.inputs = InputBuffer(
            path.tiling, slices, path.input_bits, path.input_slots, request(spec.iteration_limit)
        )
        self.outputs = parts.outputs = OutputBuffer(
            path.tiling, slices, path.output_slots, status(spec.iteration_limit)
        )
        self.sequencer = parts.sequencer = Sequencer(
            path.contexts, path.output_slots, spec, path.stages.verdict
        )
        self.units = []
        for name, lanes in zip(slices.names("variables"), slices.lanes, strict=True):
            if slices.lag:
                parts[name] = Module()
            self.units.append(VariableUnit(parts[name] if slices.lag else self.m, path, lanes))

    def opens_word(self, step: Step) -> bool:
        return self.fields.of(step).opens_word(step)

    def has_checks(self, step: Step) -> bool:
        return self.fields.of(step).has_checks(step)

    def address(self, buffer: InputBuffer | OutputBuffer, name: str, stage: int) -> None:
        depth, slot = self.path.tiling.depth, self.sequencer.slot[: len(buffer.slot)]
        self.m.d.comb += [
            buffer.slot.eq(delay(self.m, f"{name}_slot", slot, stage - Sequencer.LATENCY)),
            buffer.row.eq(self.fields.one(f"{name}_row", stage, lambda step: step.word // depth)),
            buffer.part.eq(self.fields.one(f"{name}_part", stage, lambda step: step.word % depth)),
        ]

    def phase(self, name: str, stage: int, *, old: bool = False) -> list[Value]:
        """For each slice, that of the step at this stage. With `old`, that of its old message."""
        slices, sequencer = self.path.slices, self.sequencer
        if not len(number := sequencer.old_phase if old else sequencer.phase):
            return [number] * slices.count
        early = delay(self.m, f"early_{name}", number, stage - 1 - Sequencer.LATENCY)
        return slices.registers(self.m, name, early)

    def control(self) -> None:
        m, path, sequencer, inputs = self.m, self.path, self.sequencer, self.inputs
        of = self.fields.of
        emptied = self.fields.one(
            "empties_input", path.stages.data, lambda s: of(s).empties_input(s)
        )
        loading = sequencer.live & sequencer.fresh
        wait = path.stages.data - Sequencer.LATENCY
        m.d.comb += [
            self.fields.rewind.eq(sequencer.idle),
            sequencer.waiting.eq(inputs.waiting),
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

    def fetch(self) -> None:
        m, path, slices = self.m, self.path, self.path.slices

        def place(step: Step) -> int:
            return step.word * path.contexts + step.context

        write_address = self.fields.sliced("write_address", path.stages.write, place)
        write_enable = self.fields.sliced("write_enable", path.stages.write, lambda step: 1)
        read_address = self.fields.sliced("read_address", path.stages.read, place)
        for k, unit in enumerate(self.units):
            unit.store(write_address[k], write_enable[k], read_address[k])

        self.address(self.inputs, "input", path.stages.data - self.inputs.latency)
        planes = p.split(self.inputs.word, path.lanes)
        if (fillers := self.fields.fillers(path.stages.data)) is not None:
            surest = int(known_zero(path.spec))
            planes = [
                x | fillers if surest >> k & 1 else x & ~fillers for k, x in enumerate(planes)
            ]
        symbols = slices.cut(planes)
        stage = path.stages.data - 1
        fresh = delay(m, "early_fresh", self.sequencer.fresh, stage - Sequencer.LATENCY)
        opens = self.fields.one("reads_input", stage, self.opens_word)
        loads = slices.registers(m, "loads", fresh & opens)
        no_messages = slices.registers(m, "no_messages", fresh)
        present = self.fields.present("had_edge", path.stages.data)
        magnitudes = self.minima.magnitudes() if self.minima else [[]] * slices.count
        phase = self.phase("old_phase", path.stages.data, old=True)
        for k, unit in enumerate(self.units):
            start = Start(loads[k], no_messages[k], phase[k])
            unit.fetch(symbols[k], start, present[k], magnitudes[k])

    def any_shortened_one(self, decisions: Value, stage: int) -> Value | None:
        """Whether a shortened column is decided as 1, a clock before the verdict."""
        if (shortened := self.fields.shortened(stage)) is None:
            return None
        ones = p.split(p.wire(self.m, "shortened_ones", decisions & shortened), OR_FAN_IN // 2)
        parts = p.register(self.m, "shortened_parts", Cat(part.any() for part in ones))
        return delay(self.m, "shortened_one", parts.any(), self.path.stages.verdict - stage - 2)

    def decide(self) -> None:
        """Each pass leaves the decisions with which it began in the output buffer."""
        m, path, sequencer = self.m, self.path, self.sequencer
        threshold = self.fields.thresholds(path.stages.state)
        opens = self.fields.sliced("opens_word", path.stages.state, self.opens_word)
        programs = self.fields.programs
        if any(
            own.folded.shortened and not all(map(own.has_checks, own.steps)) for own in programs
        ):
            # A word without checks is decided only once, but its shortened columns count each time.
            early = path.stages.state - 1
            fresh = delay(m, "deciding_fresh", sequencer.fresh, early - Sequencer.LATENCY)
            valid = fresh | self.fields.one("decides_anew", early, self.has_checks, 1)
            opens = [
                a & b
                for a, b in zip(opens, path.slices.registers(m, "decides", valid), strict=True)
            ]
        decisions = Cat(unit.decide(threshold[k], opens[k]) for k, unit in enumerate(self.units))

        stage = path.stages.state + 1
        real = self.fields.one("has_checks", Sequencer.LATENCY, self.has_checks, 1)
        opening = self.fields.one("saves_word", Sequencer.LATENCY, self.opens_word)
        saves = sequencer.live & opening & (real | sequencer.fresh)
        self.address(self.outputs, "output", stage)
        self.shortened_one = self.any_shortened_one(decisions, stage)
        m.d.comb += [
            self.outputs.word.eq(decisions),
            self.outputs.write.eq(delay_flag(m, "saves", saves, stage - Sequencer.LATENCY)),
        ]

    def check(self, arrived: list[p.Planes]) -> list[p.Planes]:
        m, path, slices = self.m, self.path, self.path.slices
        closes = self.fields.sliced(
            "closes_layer", path.stages.check, lambda step: step.closes_layer
        )
        clear = self.fields.sliced(
            "clears_checks", path.stages.check, lambda step: step.closes_layer, 1
        )
        places = self.minima.places("place", path.stages.check) if self.minima else []
        answers, violations, in_use = [], [], self.fields.in_use()
        for k, name in enumerate(slices.names("checks")):
            *sent, decisions = arrived[k]
            checks = m.submodules[name] = CheckUnit(
                len(decisions), len(sent), path.layer_sizes, path.place_bits
            )
            m.d.comb += [
                checks.sent.eq(Cat(sent)),
                checks.decisions.eq(decisions),
                checks.closes.eq(closes[k]),
                checks.clear.eq(clear[k]),
            ]
            if self.minima:
                m.d.comb += [
                    checks.place.eq(places[k]),
                    self.minima.summaries[k].eq(checks.summary),
                ]
            answers.append(p.split(checks.answer, len(decisions)))
            violations += p.only_where(in_use[k], [checks.violated])
        violated: Value = Cat(violations)
        if len(violated) > OR_FAN_IN:
            parts = Cat(part.any() for part in p.split(violated, OR_FAN_IN))
            violated = p.register(m, "violated_parts", parts)
        counts = self.fields.one(
            "syndrome_counts",
            path.stages.verdict - 1,
            lambda s: s.closes_layer and self.has_checks(s),
        )
        violated = violated.any() & counts
        violated = violated if self.shortened_one is None else violated | self.shortened_one
        m.d.comb += self.sequencer.violated.eq(p.register(m, "violated", violated))
        return answers

    def repeats(self) -> list[Repeat | None]:
        m, path, fields = self.m, self.path, self.fields
        if not path.repeats_words:
            return [None] * path.slices.count
        stage = path.stages.put - 2
        fresh = delay(m, "late_fresh", self.sequencer.fresh, stage - Sequencer.LATENCY)
        again = fields.one("repeats_word", stage, lambda step: step.repeat > 0)
        nothing = path.slices.registers(m, "nothing_to_undo", fresh | ~again)
        present = fields.present("undoes_edge", stage + 1)
        follows = fields.sliced("follows", path.stages.put + 1, lambda step: step.repeat > 0)
        wanted = fields.sliced("keeps_old", path.stages.data, lambda step: step.repeat > 0)
        phase = self.phase("undone_phase", stage + 1, old=True)
        return [*map(VariableUnit.repeat, self.units, wanted, nothing, phase, present, follows)]

    def datapath(self) -> None:
        path, fields = self.path, self.fields
        self.fetch()
        self.decide()
        stage = path.stages.state + path.arithmetic.setting_latency
        setting, phase = fields.settings(stage), self.phase("sending_phase", stage)
        present = fields.present("sends", path.stages.send)
        sent = [unit.send(setting[k], phase[k], present[k]) for k, unit in enumerate(self.units)]
        answers = self.check(fields.rotate("to_checks", sent, path.stages.send, back=False))
        answers = fields.rotate("from_checks", answers, path.stages.answer, back=True)
        present, repeats = fields.present("answered", path.stages.put), self.repeats()
        wanted = [p.ones(1)] * path.slices.count
        if path.rest_flight.is_sparse:
            wanted = fields.sliced("keeps_rest", path.stages.send, lambda step: not step.repeat, 1)
        phase = self.phase("answer_phase", path.stages.put)
        for k, unit in enumerate(self.units):
            unit.receive(wanted[k], answers[k], phase[k], present[k], repeats[k])


class SerialEngine(wiring.Component):
    """Decodes frames whose beats are the plan's words, with their data late by its input's lag."""

    def __init__(self, plan: Planned) -> None:
        self._plan = plan
        spec, symbols = plan.datapath.spec, plan.datapath.port_symbols
        super().__init__(
            {
                "i": In(beats(symbols * spec.symbol_bits, request(spec.iteration_limit))),
                "o": Out(beats(symbols, status(spec.iteration_limit))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        circuit = _Circuit(self._plan)
        circuit.control()
        circuit.datapath()
        m, path, spec = circuit.m, circuit.path, circuit.path.spec
        entry, exit = circuit.inputs.i, circuit.outputs.o
        if turning := path.transposition:
            recoding = (
                Recoding(path.input_bits, path.arithmetic.enter) if path.enters_early else None
            )
            note = request(spec.iteration_limit)
            inward = ToWords(turning, spec.symbol_bits, note, path.slices, recoding)
            outward = FromWords(turning, status(spec.iteration_limit))
            m.submodules.to_words, m.submodules.from_words = inward, outward
            wiring.connect(m, inward.o, entry)
            wiring.connect(m, exit, outward.i)
            entry, exit = inward.i, outward.o
        wiring.connect(m, wiring.flipped(self.i), entry)
        wiring.connect(m, exit, wiring.flipped(self.o))
        return m
