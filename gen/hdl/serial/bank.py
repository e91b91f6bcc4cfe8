"""One bank's way through the serial pipeline: from its words to the checks, and back."""

from amaranth.hdl import Cat, Module, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.arithmetic import TOTAL_LATENCY, Repeat, Start
from gen.hdl.parts.storage import delay, delay_flag
from gen.hdl.serial.buffers import InputBuffer, OutputBuffer, WordPort
from gen.hdl.serial.datapath import OR_FAN_IN, Datapath
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.minima import MinimaStore
from gen.hdl.serial.schedule import Step
from gen.hdl.serial.sequencer import Sequencer
from gen.hdl.serial.variable_unit import VariableUnit
from sim.channel.channels import known_zero


class BankCircuit:
    """Builds into `m`. Call `fetch`, `decide`, `send` and `receive` once each, in that order."""

    def __init__(
        self, m: Module, path: Datapath, number: int, fields: Fields, sequencer: Sequencer
    ) -> None:
        self.m, self.path, self.number, self.sequencer = m, path, number, sequencer
        self.fields, self.bank, slices = fields.of_bank(m, number), path.banks[number], path.slices
        self.minima = MinimaStore(m, path, self.fields) if path.place_bits else None
        self.units = []
        for name, lanes in zip(slices.names("variables"), slices.lanes, strict=True):
            own = m
            if slices.lag:
                own = m.submodules[name] = Module()
            self.units.append(VariableUnit(own, path, self.bank, lanes))

    def _opens_word(self, step: Step) -> bool:
        return self.fields.of(step).opens_word(step)

    def _has_checks(self, step: Step) -> bool:
        return self.fields.of(step).has_checks(step)

    def _fresh(self, name: str, stage: int) -> Value:
        return delay(self.m, name, self.sequencer.fresh, stage - Sequencer.LATENCY)

    def _address(self, port: WordPort, name: str, stage: int) -> None:
        depth, slot = self.path.tiling.depth, self.sequencer.slot[: len(port.slot)]
        fields, of = self.fields, self.fields.of
        self.m.d.comb += [
            port.slot.eq(delay(self.m, f"{name}_slot", slot, stage - Sequencer.LATENCY)),
            port.row.eq(fields.one(f"{name}_row", stage, lambda s: of(s).row(s) // depth)),
            port.part.eq(fields.one(f"{name}_part", stage, lambda s: of(s).row(s) % depth)),
        ]

    def _phase(self, name: str, stage: int, *, old: bool = False) -> list[Value]:
        """For each slice, that of the step at this stage. With `old`, that of its old message."""
        slices, sequencer = self.path.slices, self.sequencer
        if not len(number := sequencer.old_phase if old else sequencer.phase):
            return [number] * slices.count
        early = delay(self.m, f"early_{name}", number, stage - 1 - Sequencer.LATENCY)
        return slices.registers(self.m, name, early)

    def fetch(self, inputs: InputBuffer) -> None:
        m, path, slices, fields = self.m, self.path, self.path.slices, self.fields

        def place(step: Step) -> int:
            return fields.of(step).row(step) * path.contexts + step.context

        write_address = fields.sliced("write_address", path.stages.write, place)
        write_enable = fields.sliced("write_enable", path.stages.write, lambda step: 1)
        read_address = fields.sliced("read_address", path.stages.read, place)
        for k, unit in enumerate(self.units):
            unit.store(write_address[k], write_enable[k], read_address[k])

        port = inputs.port(self.number)
        self._address(port, "input", path.stages.data - inputs.latency)
        planes = p.split(port.word, path.lanes)
        if (fillers := fields.fillers(path.stages.data)) is not None:
            surest = int(known_zero(path.spec))
            planes = [
                x | fillers if surest >> k & 1 else x & ~fillers for k, x in enumerate(planes)
            ]
        symbols = slices.cut(planes)
        fresh = self._fresh("early_fresh", path.stages.data - 1)
        opens = fields.one("reads_input", path.stages.data - 1, self._opens_word)
        loads = slices.registers(m, "loads", fresh & opens)
        no_messages = slices.registers(m, "no_messages", fresh)
        present = fields.present("had_edge", path.stages.data)
        magnitudes = self.minima.magnitudes() if self.minima else [[]] * slices.count
        phase = self._phase("old_phase", path.stages.data, old=True)
        for k, unit in enumerate(self.units):
            start = Start(loads[k], no_messages[k], phase[k])
            unit.fetch(symbols[k], start, present[k], magnitudes[k])

    def _any_shortened_one(self, decisions: Value, stage: int) -> Value | None:
        if (shortened := self.fields.shortened(stage)) is None:
            return None
        ones = p.split(p.wire(self.m, "shortened_ones", decisions & shortened), OR_FAN_IN // 2)
        found = p.register(self.m, "shortened_parts", Cat(part.any() for part in ones)).any()
        if self.path.banks[1:]:
            found &= self.fields.one("has_block", stage + 1, lambda step: 1)
        return delay(self.m, "shortened_one", found, self.path.stages.verdict - stage - 2)

    def decide(self, outputs: OutputBuffer) -> Value | None:
        """Each pass leaves the decisions or the totals with which it began in the output buffer.

        Returns whether a shortened column is decided as 1, a clock before the verdict.
        """
        m, path, sequencer, fields = self.m, self.path, self.sequencer, self.fields
        threshold = fields.thresholds(path.stages.state)
        opens = fields.sliced("opens_word", path.stages.state, self._opens_word)
        programs = fields.programs
        if any(
            own.folded.shortened and not all(map(own.has_checks, own.steps)) for own in programs
        ):
            # A word without checks is decided only once, but its shortened columns count each time.
            early = path.stages.state - 1
            fresh = self._fresh("deciding_fresh", early)
            valid = fresh | fields.one("decides_anew", early, self._has_checks, 1)
            opens = [
                a & b
                for a, b in zip(opens, path.slices.registers(m, "decides", valid), strict=True)
            ]
        decisions = Cat(unit.decide(threshold[k], opens[k]) for k, unit in enumerate(self.units))

        word, stage, port = decisions, path.stages.state + 1, outputs.port(self.number)
        if path.output_bits > 1:
            word = Cat(unit.totals() for unit in self.units)
            stage = path.stages.state + TOTAL_LATENCY
        real = fields.one("has_checks", Sequencer.LATENCY, self._has_checks, 1)
        opening = fields.one("saves_word", Sequencer.LATENCY, self._opens_word)
        saves = sequencer.live & opening & (real | sequencer.fresh)
        self._address(port, "output", stage)
        writes = delay_flag(m, "saves", saves, stage - Sequencer.LATENCY)
        m.d.comb += [port.word.eq(word), outputs.write[self.number].eq(writes)]
        return self._any_shortened_one(decisions, path.stages.state + 1)

    def send(self) -> list[p.Planes]:
        """For each slice of the checks: the messages, then the decisions."""
        path, fields = self.path, self.fields
        stage = path.stages.state + path.arithmetic.setting_latency
        setting, phase = fields.settings(stage), self._phase("sending_phase", stage)
        present = fields.present("sends", path.stages.send)
        sent = [unit.send(setting[k], phase[k], present[k]) for k, unit in enumerate(self.units)]
        return fields.rotate("to_checks", sent, path.stages.send, back=False)

    def _repeats(self) -> list[Repeat | None]:
        m, path, fields = self.m, self.path, self.fields
        if not path.repeats_words:
            return [None] * path.slices.count
        stage = path.stages.put - 2
        fresh = self._fresh("late_fresh", stage)
        again = fields.one("repeats_word", stage, lambda step: step.repeat > 0)
        nothing = path.slices.registers(m, "nothing_to_undo", fresh | ~again)
        present = fields.present("undoes_edge", stage + 1)
        follows = fields.sliced("follows", path.stages.put + 1, lambda step: step.repeat > 0)
        wanted = fields.sliced("keeps_old", path.stages.data, lambda step: step.repeat > 0)
        phase = self._phase("undone_phase", stage + 1, old=True)
        return [*map(VariableUnit.repeat, self.units, wanted, nothing, phase, present, follows)]

    def receive(self, answers: list[p.Planes]) -> None:
        path, fields = self.path, self.fields
        answers = fields.rotate("from_checks", answers, path.stages.answer, back=True)
        present, repeats = fields.present("answered", path.stages.put), self._repeats()
        wanted = [p.ones(1)] * path.slices.count
        if self.bank.rest_flight.is_sparse:
            wanted = fields.sliced("keeps_rest", path.stages.send, lambda step: not step.repeat, 1)
        phase = self._phase("answer_phase", path.stages.put)
        for k, unit in enumerate(self.units):
            unit.receive(wanted[k], answers[k], phase[k], present[k], repeats[k])
