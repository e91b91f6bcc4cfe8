"""The decoder between its two users: the tester, and single frames from the link."""

from amaranth.hdl import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from boards.gateware.checker import COUNTERS, RUN, Checker
from boards.gateware.decoder import VerilogDecoder, decoded_beat, received_beat
from boards.gateware.noise import TABLE_WRITE
from boards.gateware.pipeline import later
from boards.gateware.source import QUEUE_DEPTH, Transmitter
from boards.plan import Plan
from boards.protocol import LOG_ENTRIES

CONTROL_CLOCKS = 8
"""How long `clear` must be high, and how long a change of any control takes to act."""


def bench_signature(plan: Plan) -> wiring.Signature:
    """As the bench sees it.

    `clear` empties everything and takes `run` and the packed `request`. The tester runs while
    `testing` is high, and `hold` freezes its counters. Otherwise `i` and `o` reach the decoder;
    they take at most a beat in `CONTROL_CLOCKS`, and `o` is taken by a pulse of `ready`.
    """
    return wiring.Signature(
        {
            "clear": In(1),
            "testing": In(1),
            "hold": In(1),
            "run": In(RUN),
            "request": In(16),
            "write": In(TABLE_WRITE),
            "i": In(stream.Signature(received_beat(plan))),
            "o": Out(stream.Signature(decoded_beat(plan))),
            "running": Out(1),
            "counts": Out(COUNTERS),
            "log_index": In(range(LOG_ENTRIES)),
            "failure": Out(64),
        }
    )


class Tester(wiring.Component):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__(bench_signature(plan))

    def _add_tester(self, m: Module, clear: Value, decoder: VerilogDecoder) -> tuple[Value, ...]:
        """Gives the strobe and the beat that enter the queue, and whether the checker is ready."""
        source, checker = Transmitter(self._plan), Checker(self._plan)
        m.submodules.source = ResetInserter(clear)(source)
        m.submodules.checker = ResetInserter(clear)(checker)
        testing = later(m, "testing", self.testing)
        flowing = later(m, "flowing", testing & ~self.hold)
        m.d.sync += self.running.eq(testing & ~checker.done)
        m.d.comb += [
            source.clear.eq(clear),
            source.seed.eq(self.run.seed),
            source.enable.eq(self.running),
            source.write.eq(later(m, "write", self.write.as_value())),
            source.taken.eq(later(m, "taken", decoder.i.valid & decoder.i.ready)),
            checker.clear.eq(clear),
            checker.run.eq(self.run),
            checker.valid.eq(later(m, "left", decoder.o.valid & decoder.o.ready & testing)),
            checker.beat.eq(self.o.payload),
            checker.ticks.eq(flowing),
            checker.log_index.eq(self.log_index),
            self.counts.eq(checker.counts),
            self.failure.eq(checker.failure),
        ]
        return source.valid, Mux(testing, Cat(source.data, source.last), self.i.payload), flowing

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, clear = self._plan, later(m, "clear", self.clear)
        decoder = m.submodules.decoder = VerilogDecoder(plan)
        queue = SyncFIFOBuffered(width=plan.beat_bits + 1, depth=QUEUE_DEPTH if plan.units else 1)
        m.submodules.queue = ResetInserter(clear)(queue)
        link_only = (Const(0), self.i.payload.as_value(), Const(0))
        noisy, arriving, flowing = self._add_tester(m, clear, decoder) if plan.units else link_only
        request = Signal.like(decoder.request)
        with m.If(clear):
            m.d.sync += request.eq(self.request)
        m.d.comb += [
            queue.w_data.eq(later(m, "arriving", arriving)),
            queue.w_en.eq(later(m, "arrives", noisy | (self.i.valid & self.i.ready))),
            self.i.ready.eq(later(m, "has_room", queue.w_rdy)),
            decoder.clear.eq(clear),
            decoder.request.eq(request),
            decoder.i.payload.eq(queue.r_data),
            decoder.i.valid.eq(queue.r_rdy),
            queue.r_en.eq(decoder.i.ready),
            decoder.o.ready.eq(later(m, "accepts", flowing | self.o.ready)),
            self.o.valid.eq(later(m, "offered", decoder.o.valid)),
            self.o.payload.eq(later(m, "leaving", decoder.o.payload.as_value())),
        ]
        return m
