"""The tester's receiver: compares decoded frames with the words sent, and counts."""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from boards.gateware.decoder import decoded_beat
from boards.gateware.pipeline import UNCHECKED, later, tree
from boards.gateware.words import Words
from boards.plan import Plan
from boards.protocol import LOG_ENTRIES, Counts

COUNTERS = data.StructLayout(dict.fromkeys(Counts._fields, 64))
RUN = data.StructLayout({"seed": 64, "frames": 64, "frame_errors": 32})
SETTLING_CLOCKS = 32
"""The counters stand still this long after the last beat, for any width of beat."""


def _total(terms: list[Value]) -> Value:
    half = len(terms) // 2
    return _total(terms[:half]) + _total(terms[half:]) if half else terms[0]


class Checker(wiring.Component):
    """Counts up to the very frame that reaches one of the `run`'s limits, and is then `done`.

    It takes the limits while `clear` is high. `failure` is an entry of its log, which has the
    numbers of the first frames that failed.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(
            {
                "clear": In(1),
                "run": In(RUN),
                "valid": In(1),
                "beat": In(decoded_beat(plan)),
                "ticks": In(1),
                "done": Out(1),
                "counts": Out(COUNTERS),
                "log_index": In(range(LOG_ENTRIES)),
                "failure": Out(64),
            }
        )

    def _verdicts(self, m: Module) -> tuple[Value, Value, Value, int]:
        """For each frame: a strobe, whether it is wrong, its bit errors, and their latency."""
        plan = self._plan
        information = np.isin(np.arange(plan.graph.n), plan.encoder.info_positions)
        words = Words(plan, plan.columns.outputs, information)
        m.submodules.words = words
        m.d.comb += words.step.eq(self.valid)
        wrong = later(m, "wrong", later(m, "decided", self.beat.data, Words.latency) ^ words.beat)
        counted = wrong & later(m, "information", words.marked)
        ones = [
            later(m, f"ones_{k}", _total(list(counted[k : k + 4])))
            for k in range(0, len(counted), 4)
        ]
        errors, adding = tree(m, "errors", ones, 2, _total)
        any_wrong, joining = tree(m, "any", list(wrong), 16, lambda group: Cat(group).any())
        any_wrong = later(m, "any_wrong", any_wrong, adding + 1 - joining)

        latency = Words.latency + adding + 2
        valid = later(m, "valid", self.valid, latency, resets=True)
        last = later(m, "last", self.beat.last, latency)
        ended, failed, bit_errors = Signal(), Signal(), Signal(range(plan.graph.n + 1))
        m.d.sync += [
            ended.eq(valid & last),
            failed.eq((failed & ~ended) | (valid & any_wrong)),
            bit_errors.eq(Mux(ended, 0, bit_errors) + Mux(valid, errors, 0)),
        ]
        return ended, failed, bit_errors, latency + 1

    def _keep_log(self, m: Module, failed: Value) -> None:
        # An entry is read only once the counters say that it has been written.
        m.submodules.log = log = Memory(shape=64, depth=LOG_ENTRIES, init=[], attrs=UNCHECKED)
        writer, reader = log.write_port(), log.read_port()
        logged = Signal(range(2 * LOG_ENTRIES))
        m.d.comb += [
            writer.en.eq(failed & ~logged[-1]),
            writer.addr.eq(logged),
            writer.data.eq(self.counts.frames),
            reader.addr.eq(self.log_index),
            self.failure.eq(later(m, "failure", reader.data)),
        ]
        m.d.sync += logged.eq(logged + writer.en)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ended, failed, bit_errors, latency = self._verdicts(m)
        converged = later(m, "converged", self.beat.converged, latency)
        iterations = later(m, "iterations", self.beat.iterations, latency)

        # Counting down to -1 leaves the verdict in a flip-flop, in time for the next frame.
        frames_left, errors_left = Signal(65, reset_less=True), Signal(33, reset_less=True)
        done = frames_left[-1] | errors_left[-1]
        counts = ended & ~done
        with m.If(self.clear):
            m.d.sync += [frames_left.eq(self.run.frames), errors_left.eq(self.run.frame_errors)]
        with m.Elif(counts):
            m.d.sync += frames_left.eq(frames_left - 1)
            with m.If(failed):
                m.d.sync += errors_left.eq(errors_left - 1)
        m.d.sync += self.done.eq(done)

        gains = {
            "frames": counts,
            "frame_errors": counts & failed,
            "undetected": counts & failed & converged,
            "message_errors": counts & bit_errors.any(),
            "bit_errors": Mux(counts, bit_errors, 0),
            "iterations": Mux(counts, iterations, 0),
            "clocks": self.ticks & ~done,
        }
        for name, gain in gains.items():
            gains[name] = later(m, f"more_{name}", gain, resets=True)
            m.d.sync += self.counts[name].eq(self.counts[name] + gains[name])
        self._keep_log(m, gains["frame_errors"])
        return m
