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
from gen.hdl.parts.arithmetic import Start
from gen.hdl.parts.storage import delay, delay_flag
from gen.hdl.parts.streams import beats, request, status
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer
from gen.hdl.serial.check_unit import CheckUnit
from gen.hdl.serial.microcode import Microcode
from gen.hdl.serial.plan import OR_FAN_IN, SerialPlan
from gen.hdl.serial.rotator import Rotator
from gen.hdl.serial.schedule import Step
from gen.hdl.serial.sequencer import Sequencer
from gen.hdl.serial.variable_unit import VariableUnit


class _Circuit:
    """Builds the engine's module, one part of the pipeline in each method."""

    def __init__(self, plan: SerialPlan) -> None:
        self.plan, self.m = plan, Module()
        spec, slices, parts = plan.spec, plan.slices, self.m.submodules
        self.microcode = parts.microcode = Microcode(len(plan.schedule.steps))
        self.inputs = parts.inputs = InputBuffer(
            plan.tiling, slices, spec.symbol_bits, plan.input_slots, request(spec.iterations)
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
        self.steps = [step for step in plan.schedule.steps if step]
        self.first_layer: dict[int, int] = {}
        for step in self.steps:
            self.first_layer.setdefault(step.word, step.layer)

    def field(self, name: str, stage: int, value: Callable[[Step], int], idle: int = 0) -> Value:
        values = [int(value(step)) if step else idle for step in self.plan.schedule.steps]
        return self.microcode.field(name, values, stage)

    def fields(
        self, name: str, stage: int, value: Callable[[Step], int], idle: int = 0
    ) -> list[Value]:
        """A `field` for each slice."""
        slices = self.plan.slices
        return slices.hand_out(self.m, name, self.field(name, stage - slices.lag, value, idle))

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
            buffer.row.eq(self.field(f"{name}_row", stage, lambda step: step.word // depth)),
            buffer.part.eq(self.field(f"{name}_part", stage, lambda step: step.word % depth)),
        ]

    def control(self) -> None:
        m, plan, sequencer, inputs = self.m, self.plan, self.sequencer, self.inputs
        begins = self.last_of_each_context(self.steps[::-1])
        ends = self.last_of_each_context(self.steps)
        empties = self.last_of_each_context([*filter(self.opens_word, self.steps)])
        emptied = self.field("empties_input", plan.data_stage, empties)
        loading = sequencer.live & sequencer.fresh
        wait = plan.data_stage - Sequencer.LATENCY
        m.d.comb += [
            self.microcode.rewind.eq(sequencer.idle),
            sequencer.waiting.eq(inputs.waiting),
            sequencer.request.eq(inputs.request),
            inputs.take.eq(sequencer.take),
            inputs.vacate.eq(emptied & delay_flag(m, "loading", loading, wait)),
            sequencer.sent.eq(self.outputs.sent),
            sequencer.issued.eq(self.field("step_context", 0, lambda step: step.context)),
            sequencer.begins.eq(self.field("begins_pass", 0, begins)),
            sequencer.stalls.eq(self.field("stalls", 0, lambda step: 0, 1)),
            sequencer.ends.eq(self.field("ends_pass", plan.verdict_stage, ends)),
            sequencer.next_judged.eq(
                self.field("judged_context", plan.verdict_stage - 1, lambda step: step.context)
            ),
            self.outputs.finish.eq(sequencer.finish),
            self.outputs.finished_slot.eq(sequencer.finished_slot),
            self.outputs.status.eq(sequencer.status),
        ]

    def fetch(self) -> None:
        m, plan, slices = self.m, self.plan, self.plan.slices

        def place(step: Step) -> int:
            return step.word * plan.contexts + step.context

        write_address = self.fields("write_address", plan.write_stage, place)
        write_enable = self.fields("write_enable", plan.write_stage, lambda step: 1)
        read_address = self.fields("read_address", plan.read_stage, place)
        for k, unit in enumerate(self.units):
            unit.store(write_address[k], write_enable[k], read_address[k])

        self.address(self.inputs, "input", plan.data_stage - self.inputs.latency)
        symbols = slices.cut(p.split(self.inputs.word, plan.folded.lanes))
        stage = plan.data_stage - 1
        fresh = delay(m, "early_fresh", self.sequencer.fresh, stage - Sequencer.LATENCY)
        opens = self.field("reads_input", stage, self.opens_word)
        loads = slices.registers(m, "loads", fresh & opens)
        no_messages = slices.registers(m, "no_messages", fresh)
        between = slices.registers(m, "nothing_to_add", fresh & ~opens)
        for k, unit in enumerate(self.units):
            unit.fetch(symbols[k], Start(loads[k], no_messages[k], between[k]))

    def constants(self, name: str, stage: int, value: Callable[[Step], int]) -> list[Value]:
        """`fields` that idle steps do not make vary."""
        return self.fields(name, stage, value, value(min(self.steps, key=lambda step: step.word)))

    def decide(self) -> None:
        """Each pass leaves the decisions with which it began in the output buffer."""
        m, plan, sequencer = self.m, self.plan, self.sequencer
        threshold = self.constants(
            "decision_threshold",
            plan.state_stage,
            lambda step: plan.arithmetic.decision_threshold(plan.folded.degrees[step.word]),
        )
        opens = self.fields("opens_word", plan.state_stage, self.opens_word)
        decisions = Cat(unit.decide(threshold[k], opens[k]) for k, unit in enumerate(self.units))

        stage = plan.state_stage + 1
        real = self.field("has_checks", Sequencer.LATENCY, self.is_real, 1)
        opening = self.field("saves_word", Sequencer.LATENCY, self.opens_word)
        saves = sequencer.live & opening & (real | sequencer.fresh)
        self.address(self.outputs, "output", stage)
        m.d.comb += [
            self.outputs.word.eq(decisions),
            self.outputs.write.eq(delay_flag(m, "saves", saves, stage - Sequencer.LATENCY)),
        ]

    def rotate(self, name: str, numbers: list[p.Planes], stage: int, back: bool) -> list[p.Planes]:
        """Takes and gives a number for each slice."""
        plan, planes = self.plan, self.plan.slices.join(numbers)
        rotator = Rotator(plan.routing, plan.slices, len(planes), back=back)
        self.m.submodules[name] = rotator
        selects = {
            (number, block.word): plan.routing.selects(number, block)
            for number, layer in enumerate(plan.folded.layers)
            for block in layer
        }
        unused = [0] * len(rotator.select)
        rows = [
            selects.get((s.layer, s.word), unused) if s else unused for s in plan.schedule.steps
        ]
        for k, (select, time) in enumerate(zip(rotator.select, rotator.select_times, strict=True)):
            values = [row[k] for row in rows]
            self.m.d.comb += select.eq(self.microcode.field(f"{name}_{k}", values, stage + time))
        self.m.d.comb += rotator.i.eq(Cat(planes))
        return plan.slices.cut(p.split(rotator.o, plan.folded.lanes))

    def check(self, arrived: list[p.Planes]) -> list[p.Planes]:
        m, plan, slices = self.m, self.plan, self.plan.slices
        closes = self.fields("closes_layer", plan.check_stage, lambda step: step.closes_layer)
        clear = self.fields("clears_checks", plan.check_stage, lambda step: step.closes_layer, 1)
        answers, violations = [], []
        for k, name in enumerate(slices.names("checks")):
            *sent, decisions = arrived[k]
            checks = m.submodules[name] = CheckUnit(len(decisions), len(sent), plan.layer_sizes)
            m.d.comb += [
                checks.sent.eq(Cat(sent)),
                checks.decisions.eq(decisions),
                checks.closes.eq(closes[k]),
                checks.clear.eq(clear[k]),
            ]
            answers.append(p.split(checks.answer, len(decisions)))
            violations.append(checks.violated)
        violated: Value = Cat(violations)
        if len(violated) > OR_FAN_IN:
            parts = Cat(part.any() for part in p.split(violated, OR_FAN_IN))
            violated = p.register(m, "violated_parts", parts)
        counts = self.field(
            "syndrome_counts", plan.verdict_stage - 1, lambda s: s.closes_layer and self.is_real(s)
        )
        m.d.comb += self.sequencer.violated.eq(p.register(m, "violated", violated.any() & counts))
        return answers

    def datapath(self) -> None:
        plan, rule = self.plan, self.plan.arithmetic
        self.fetch()
        self.decide()
        setting = self.constants(
            "setting",
            plan.state_stage + rule.setting_latency,
            lambda step: rule.setting(len(plan.layers[step.layer]), plan.folded.degrees[step.word]),
        )
        sent = [unit.send(setting[k]) for k, unit in enumerate(self.units)]
        answers = self.check(self.rotate("to_checks", sent, plan.send_stage, back=False))
        answers = self.rotate("from_checks", answers, plan.answer_stage, back=True)
        for unit, answer in zip(self.units, answers, strict=True):
            unit.receive(answer)


class SerialEngine(wiring.Component):
    """Decodes frames that arrive as whole tiles, with their data late by the slices' lag."""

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
        wiring.connect(circuit.m, wiring.flipped(self.i), circuit.inputs.i)
        wiring.connect(circuit.m, circuit.outputs.o, wiring.flipped(self.o))
        return circuit.m
