"""The serial engine: one block in each clock.

A word is read, loses its old messages, and sends what is left through the rotator to the checks.
Their answers come back through a second rotator and are added in. Words stay in the ports' order
throughout, so only narrow messages are rotated. Beside its state, each variable keeps the decision
that it had when the pass began; the checks add these up as they go, so early stop needs no pass of
its own until the last.
"""

from collections.abc import Callable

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
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.minima import MinimaStore
from gen.hdl.serial.plan import OR_FAN_IN, SerialPlan
from gen.hdl.serial.schedule import Step
from gen.hdl.serial.sequencer import Sequencer
from gen.hdl.serial.variable_unit import VariableUnit


class _Circuit:
    """Builds the engine's module, one part of the pipeline in each method."""

    def __init__(self, plan: SerialPlan) -> None:
        self.plan, self.m = plan, Module()
        spec, slices, parts = plan.spec, plan.slices, self.m.submodules
        self.fields = Fields(self.m, plan)
        self.minima = MinimaStore(self.m, plan, self.fields) if plan.place_bits else None
        self.inputs = parts.inputs = InputBuffer(
            plan.tiling, slices, plan.input_bits, plan.input_slots, request(spec.iterations)
        )
        self.outputs = parts.outputs = OutputBuffer(
            plan.tiling, slices, plan.output_slots, status(spec.iterations)
        )
        self.sequencer = parts.sequencer = Sequencer(
            plan.contexts, plan.output_slots, spec.iterations, plan.verdict_stage
        )
        self.units = []
        for name, lanes in zip(slices.names("variables"), slices.lanes, strict=True):
            if slices.lag:
                parts[name] = Module()
            self.units.append(VariableUnit(parts[name] if slices.lag else self.m, plan, lanes))
        self.steps = self.fields.steps
        self.first_layer: dict[int, int] = {}
        for step in self.steps:
            self.first_layer.setdefault(step.word, step.layer)

    def opens_word(self, step: Step) -> bool:
        """Whether this is the pass's first step on its word."""
        return self.first_layer[step.word] == step.layer

    def is_real(self, step: Step) -> bool:
        return step.layer < len(self.plan.folded.layers)

    def last_of_each_context(self, steps: list[Step]) -> Callable[[Step], bool]:
        return set({step.context: step for step in steps}.values()).__contains__

    def address(self, buffer: InputBuffer | OutputBuffer, name: str, stage: int) -> None:
        depth, slot = self.plan.tiling.depth, self.sequencer.slot[: len(buffer.slot)]
        self.m.d.comb += [
            buffer.slot.eq(delay(self.m, f"{name}_slot", slot, stage - Sequencer.LATENCY)),
            buffer.row.eq(self.fields.one(f"{name}_row", stage, lambda step: step.word // depth)),
            buffer.part.eq(self.fields.one(f"{name}_part", stage, lambda step: step.word % depth)),
        ]

    def control(self) -> None:
        m, plan, sequencer, inputs = self.m, self.plan, self.sequencer, self.inputs
        begins = self.last_of_each_context(self.steps[::-1])
        ends = self.last_of_each_context(self.steps)
        empties = self.last_of_each_context([*filter(self.opens_word, self.steps)])
        emptied = self.fields.one("empties_input", plan.data_stage, empties)
        loading = sequencer.live & sequencer.fresh
        wait = plan.data_stage - Sequencer.LATENCY
        m.d.comb += [
            self.fields.microcode.rewind.eq(sequencer.idle),
            sequencer.waiting.eq(inputs.waiting),
            sequencer.request.eq(inputs.request),
            inputs.take.eq(sequencer.take),
            inputs.vacate.eq(emptied & delay_flag(m, "loading", loading, wait)),
            sequencer.sent.eq(self.outputs.sent),
            sequencer.issued.eq(self.fields.one("step_context", 0, lambda step: step.context)),
            sequencer.begins.eq(self.fields.one("begins_pass", 0, begins)),
            sequencer.stalls.eq(self.fields.one("stalls", 0, lambda step: 0, 1)),
            sequencer.ends.eq(self.fields.one("ends_pass", plan.verdict_stage, ends)),
            sequencer.next_judged.eq(
                self.fields.one("judged_context", plan.verdict_stage - 1, lambda step: step.context)
            ),
            self.outputs.finish.eq(sequencer.finish),
            self.outputs.finished_slot.eq(sequencer.finished_slot),
            self.outputs.status.eq(sequencer.status),
        ]

    def fetch(self) -> None:
        m, plan, slices = self.m, self.plan, self.plan.slices

        def place(step: Step) -> int:
            return step.word * plan.contexts + step.context

        write_address = self.fields.sliced("write_address", plan.write_stage, place)
        write_enable = self.fields.sliced("write_enable", plan.write_stage, lambda step: 1)
        read_address = self.fields.sliced("read_address", plan.read_stage, place)
        for k, unit in enumerate(self.units):
            unit.store(write_address[k], write_enable[k], read_address[k])

        self.address(self.inputs, "input", plan.data_stage - self.inputs.latency)
        symbols = slices.cut(p.split(self.inputs.word, plan.folded.lanes))
        stage = plan.data_stage - 1
        fresh = delay(m, "early_fresh", self.sequencer.fresh, stage - Sequencer.LATENCY)
        opens = self.fields.one("reads_input", stage, self.opens_word)
        loads = slices.registers(m, "loads", fresh & opens)
        no_messages = slices.registers(m, "no_messages", fresh)
        present = self.fields.present("had_edge", plan.data_stage)
        magnitudes = self.minima.magnitudes() if self.minima else [[]] * slices.count
        for k, unit in enumerate(self.units):
            start = Start(loads[k], no_messages[k])
            unit.fetch(symbols[k], start, present[k], magnitudes[k])

    def decide(self) -> None:
        """Each pass leaves the decisions with which it began in the output buffer."""
        m, plan, sequencer = self.m, self.plan, self.sequencer
        threshold = self.fields.thresholds(plan.state_stage)
        opens = self.fields.sliced("opens_word", plan.state_stage, self.opens_word)
        decisions = Cat(unit.decide(threshold[k], opens[k]) for k, unit in enumerate(self.units))

        stage = plan.state_stage + 1
        real = self.fields.one("has_checks", Sequencer.LATENCY, self.is_real, 1)
        opening = self.fields.one("saves_word", Sequencer.LATENCY, self.opens_word)
        saves = sequencer.live & opening & (real | sequencer.fresh)
        self.address(self.outputs, "output", stage)
        m.d.comb += [
            self.outputs.word.eq(decisions),
            self.outputs.write.eq(delay_flag(m, "saves", saves, stage - Sequencer.LATENCY)),
        ]

    def check(self, arrived: list[p.Planes]) -> list[p.Planes]:
        m, plan, slices = self.m, self.plan, self.plan.slices
        closes = self.fields.sliced(
            "closes_layer", plan.check_stage, lambda step: step.closes_layer
        )
        clear = self.fields.sliced(
            "clears_checks", plan.check_stage, lambda step: step.closes_layer, 1
        )
        places = self.minima.places("place", plan.check_stage) if self.minima else []
        answers, violations = [], []
        for k, name in enumerate(slices.names("checks")):
            *sent, decisions = arrived[k]
            checks = m.submodules[name] = CheckUnit(
                len(decisions), len(sent), plan.layer_sizes, plan.place_bits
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
            violations.append(checks.violated)
        violated: Value = Cat(violations)
        if len(violated) > OR_FAN_IN:
            parts = Cat(part.any() for part in p.split(violated, OR_FAN_IN))
            violated = p.register(m, "violated_parts", parts)
        counts = self.fields.one(
            "syndrome_counts", plan.verdict_stage - 1, lambda s: s.closes_layer and self.is_real(s)
        )
        m.d.comb += self.sequencer.violated.eq(p.register(m, "violated", violated.any() & counts))
        return answers

    def repeats(self) -> list[Repeat | None]:
        m, plan, fields = self.m, self.plan, self.fields
        if not plan.folded.shares_words:
            return [None] * plan.slices.count
        stage = plan.put_stage - 2
        fresh = delay(m, "late_fresh", self.sequencer.fresh, stage - Sequencer.LATENCY)
        again = fields.one("repeats_word", stage, lambda step: step.repeat > 0)
        nothing = plan.slices.registers(m, "nothing_to_undo", fresh | ~again)
        present = fields.present("undoes_edge", stage + 1)
        follows = fields.sliced("follows", plan.put_stage + 1, lambda step: step.repeat > 0)
        wanted = fields.sliced("keeps_old", plan.data_stage, lambda step: step.repeat > 0)
        return [*map(VariableUnit.repeat, self.units, wanted, nothing, present, follows)]

    def datapath(self) -> None:
        plan, fields = self.plan, self.fields
        self.fetch()
        self.decide()
        setting = fields.settings(plan.state_stage + plan.arithmetic.setting_latency)
        present = fields.present("sends", plan.send_stage)
        sent = [unit.send(setting[k], present[k]) for k, unit in enumerate(self.units)]
        answers = self.check(fields.rotate("to_checks", sent, plan.send_stage, back=False))
        answers = fields.rotate("from_checks", answers, plan.answer_stage, back=True)
        present, repeats = fields.present("answered", plan.put_stage), self.repeats()
        wanted = [p.ones(1)] * plan.slices.count
        if plan.rest_flight.is_sparse:
            wanted = fields.sliced("keeps_rest", plan.send_stage, lambda step: not step.repeat, 1)
        for k, unit in enumerate(self.units):
            unit.receive(wanted[k], answers[k], present[k], repeats[k])


class SerialEngine(wiring.Component):
    """Decodes frames whose beats are the plan's words, with their data late by its input's lag."""

    def __init__(self, plan: SerialPlan) -> None:
        self._plan = plan
        spec, symbols = plan.spec, plan.word_symbols
        super().__init__(
            {
                "i": In(beats(symbols * spec.symbol_bits, request(spec.iterations))),
                "o": Out(beats(symbols, status(spec.iterations))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        circuit = _Circuit(self._plan)
        circuit.control()
        circuit.datapath()
        m, plan, spec = circuit.m, self._plan, self._plan.spec
        entry, exit = circuit.inputs.i, circuit.outputs.o
        if turning := plan.transposition:
            recoding = (
                Recoding(plan.input_bits, plan.arithmetic.enter) if plan.enters_early else None
            )
            note = request(spec.iterations)
            inward = ToWords(turning, spec.symbol_bits, note, plan.slices, recoding)
            outward = FromWords(turning, status(spec.iterations))
            m.submodules.to_words, m.submodules.from_words = inward, outward
            wiring.connect(m, inward.o, entry)
            wiring.connect(m, exit, outward.i)
            entry, exit = inward.i, outward.o
        wiring.connect(m, wiring.flipped(self.i), entry)
        wiring.connect(m, exit, wiring.flipped(self.o))
        return m
