"""The serial engine: one block in each clock.

A word is read, loses its old messages, and sends what is left through the rotator to the checks.
Their answers come back through a second rotator and are added in. Words stay in the ports' order
throughout, so only narrow messages are rotated. Beside its state, each variable keeps the decision
that it had when the pass began; the checks add these up as they go, so early stop needs no pass of
its own until the last.
"""

from collections.abc import Callable

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl import planes as p
from gen.hdl.buffers import InputBuffer, OutputBuffer
from gen.hdl.check_unit import CheckUnit
from gen.hdl.microcode import Microcode
from gen.hdl.rotator import Rotator
from gen.hdl.schedule import Step
from gen.hdl.sequencer import Sequencer
from gen.hdl.serial_plan import OR_FAN_IN, SerialPlan
from gen.hdl.storage import delay, delay_flag, delay_planes, read, table
from gen.hdl.streams import beats, request, status


class _Circuit:
    """Builds the engine's module, one part of the pipeline in each method."""

    def __init__(self, plan: SerialPlan) -> None:
        self.plan, self.m = plan, Module()
        spec, parts = plan.spec, self.m.submodules
        self.microcode = parts.microcode = Microcode(len(plan.schedule.steps))
        self.inputs = parts.inputs = InputBuffer(
            plan.tiling, spec.symbol_bits, plan.input_slots, request(spec.iterations)
        )
        self.outputs = parts.outputs = OutputBuffer(
            plan.tiling, plan.output_slots, status(spec.iterations)
        )
        self.sequencer = parts.sequencer = Sequencer(
            plan.contexts, plan.output_slots, spec.iterations, plan.verdict_stage
        )
        self.steps = [step for step in plan.schedule.steps if step]
        self.first_layer: dict[int, int] = {}
        for step in self.steps:
            self.first_layer.setdefault(step.word, step.layer)

    def field(self, name: str, stage: int, value: Callable[[Step], int], idle: int = 0) -> Value:
        values = [int(value(step)) if step else idle for step in self.plan.schedule.steps]
        return self.microcode.field(name, values, stage)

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
            buffer.slot.eq(delay(self.m, f"{name}_slot", slot, stage - self.plan.read_stage)),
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
        wait = plan.data_stage - plan.read_stage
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

    def fetch(self, new_word: Value, new_messages: Value) -> tuple[p.Planes, Value, p.Planes]:
        """The memories' write side, and from their read side the state, decisions and messages."""
        m, plan, lanes = self.m, self.plan, self.plan.folded.lanes

        def place(step: Step) -> int:
            return step.word * plan.contexts + step.context

        variables = table(
            m,
            "variables",
            plan.contexts * plan.folded.words,
            self.field("write_address", plan.write_stage, place),
            new_word,
            self.field("write_enable", plan.write_stage, lambda step: 1),
        )
        wait = plan.data_stage - plan.read_stage
        word = read(m, "stored", variables, self.field("read_address", plan.read_stage, place))
        *stored, decided = p.split(delay(m, "word", word, wait - 1), lanes)

        self.address(self.inputs, "input", plan.data_stage - self.inputs.latency)
        initial = plan.arithmetic.initial(p.split(self.inputs.word, lanes))
        fresh = delay(m, "early_fresh", self.sequencer.fresh, wait - 1)
        opens = self.field("reads_input", plan.data_stage - 1, self.opens_word)
        loads = p.register(m, "loads", fresh & opens)
        state = [Mux(loads, new, old) for new, old in zip(initial, stored, strict=True)]

        # Every message is needed again exactly one period later, so their memory is a delay line.
        age = plan.iteration_latency - (plan.write_stage - plan.data_stage)
        messages = delay(m, "messages", new_messages, age)
        old = p.register(m, "old", Mux(p.register(m, "no_messages", fresh), 0, messages))
        return (
            p.registers(m, "state", state),
            p.register(m, "decided", decided),
            p.split(old, lanes),
        )

    def threshold(self, name: str, which: int) -> Value:
        plan = self.plan
        values = [plan.arithmetic.thresholds(degree)[which] for degree in plan.folded.degrees]
        return self.field(name, plan.state_stage, lambda step: values[step.word], values[0])

    def decide(self, state: p.Planes, earlier: Value) -> Value:
        """The decisions as the pass began, a clock after `state`. They go to the output too."""
        m, plan, sequencer = self.m, self.plan, self.sequencer
        now = plan.arithmetic.decide(state, self.threshold("decision_threshold", 1))
        opens = self.field("opens_word", plan.state_stage, self.opens_word)
        decisions = p.register(m, "decisions", Mux(opens, now, earlier))

        stage = plan.state_stage + 1
        real = self.field("has_checks", plan.read_stage, self.is_real, 1)
        opening = self.field("saves_word", plan.read_stage, self.opens_word)
        saves = sequencer.live & opening & (real | sequencer.fresh)
        self.address(self.outputs, "output", stage)
        m.d.comb += [
            self.outputs.word.eq(decisions),
            self.outputs.write.eq(delay_flag(m, "saves", saves, stage - plan.read_stage)),
        ]
        return decisions

    def rotate(self, name: str, planes: p.Planes, stage: int, *, back: bool) -> p.Planes:
        plan = self.plan
        rotator = self.m.submodules[name] = Rotator(plan.routing, len(planes), back=back)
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
        return p.split(rotator.o, plan.folded.lanes)

    def check(self, sent: p.Planes, decisions: Value) -> p.Planes:
        m, plan, lanes = self.m, self.plan, self.plan.folded.lanes
        checks = m.submodules.checks = CheckUnit(lanes, len(sent), plan.layer_sizes)
        stage = plan.check_stage
        m.d.comb += [
            checks.sent.eq(Cat(sent)),
            checks.decisions.eq(decisions),
            checks.closes.eq(self.field("closes_layer", stage, lambda step: step.closes_layer)),
            checks.clear.eq(self.field("clears_checks", stage, lambda step: step.closes_layer, 1)),
        ]
        violated = checks.violated
        if lanes > OR_FAN_IN:
            parts = Cat(part.any() for part in p.split(violated, OR_FAN_IN))
            violated = p.register(m, "violated_parts", parts)
        counts = self.field(
            "syndrome_counts", plan.verdict_stage - 1, lambda s: s.closes_layer and self.is_real(s)
        )
        m.d.comb += self.sequencer.violated.eq(p.register(m, "violated", violated.any() & counts))
        return p.split(checks.answer, lanes)

    def datapath(self) -> None:
        m, plan, rule, lanes = self.m, self.plan, self.plan.arithmetic, self.plan.folded.lanes
        new_word = Signal(lanes * (rule.state_bits + 1))
        new_messages = Signal(lanes * rule.message_bits)
        state, earlier, old = self.fetch(new_word, new_messages)
        decisions = delay(m, "decisions", self.decide(state, earlier), rule.send_latency - 1)
        rest, sent = rule.take_out(m, state, old, self.threshold("flip_threshold", 0))
        *sent, checked = self.rotate("to_checks", [*sent, decisions], plan.send_stage, back=False)
        answer = self.rotate("from_checks", self.check(sent, checked), plan.answer_stage, back=True)
        flight = plan.put_stage - plan.send_stage
        *rest, decisions = delay_planes(m, "in_flight", [*rest, decisions], flight)
        state, kept = rule.put_in(m, rest, answer)
        decisions = delay(m, "returning", decisions, rule.put_latency)
        m.d.comb += [new_word.eq(Cat(*state, decisions)), new_messages.eq(Cat(kept))]


class SerialEngine(wiring.Component):
    """Decodes frames that arrive as whole tiles."""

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
