"""The serial decoder's only decisions: when a context takes a frame, and when the frame is done."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.phases import Phases
from gen.hdl.parts.storage import delay, delay_flag, read, table
from gen.hdl.parts.streams import request, status
from gen.hdl.program.microcode import Microcode
from sim.decoder.spec import DecoderSpec
from sim.ports import Status, count_bits


class Sequencer(wiring.Component):
    """Pass k of a frame runs iteration k + 1, and checks the decisions left by iteration k.

    `issued` (the context), `begins` and `stalls` describe the step at stage 0. `live` (it works on
    a frame), `fresh` (in that frame's first pass) and `slot` describe the step at stage `LATENCY`,
    and so do `phase` and that of the pass before, `old_phase`.
    `violated` and `ends` describe the step at `verdict_stage`, whose context is `next_judged` a
    clock earlier.

    Frames are numbered as they start, and `slot` is that number modulo `numbers`.
    """

    LATENCY = 2

    def __init__(
        self, contexts: int, slots: int, numbers: int, spec: DecoderSpec, verdict_stage: int
    ) -> None:
        self._contexts, self._slots = contexts, slots
        iterations, self._phases = spec.iteration_limit, Phases(spec)
        self._iterations, self._verdict_stage = iterations, verdict_stage
        context = range(max(contexts, 2))
        super().__init__(
            {
                "waiting": In(1),
                "request": In(request(iterations)),
                "take": Out(1),
                "sent": In(range(2 * slots)),
                "idle": Out(1),
                "issued": In(context),
                "begins": In(1),
                "stalls": In(1),
                "live": Out(1),
                "fresh": Out(1),
                "slot": Out(range(numbers)),
                "phase": Out(self._phases.bits),
                "old_phase": Out(self._phases.bits),
                "next_judged": In(context),
                "violated": In(1),
                "ends": In(1),
                "finish": Out(1),
                "finished_slot": Out(range(slots)),
                "status": Out(status(iterations)),
            }
        )

    def _set(self, m: Module, flags: Value, context: Value, when: Value, value: Value) -> None:
        for number, flag in enumerate(flags):
            with m.If(when & (context == number)):
                m.d.sync += flag.eq(value)

    def _count_phases(self, m: Module, issuing: Value, begins: Value) -> None:
        """The verdicts' count of iterations comes too late to pick a table."""
        phases, state = self._phases, Signal(self._phases.layout, name="phases_now")
        began, took = p.register(m, "began", begins), p.register(m, "took", self.take)
        states = table(m, "phases", self._contexts, issuing, state.as_value(), began)
        stored = read(m, "issuing_phases", states, issuing, "comb")
        later = Mux(began, phases.following(m, stored), stored)
        m.d.comb += state.eq(Mux(took, phases.first, later))
        m.d.sync += [self.phase.eq(state.now), self.old_phase.eq(state.before)]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        busy, first_pass, failing = (
            Signal(self._contexts, name=name) for name in ("busy", "first_pass", "failing")
        )
        started = Signal.like(self.sent)
        can_start = p.wire(m, "can_start", self.waiting & (started ^ self.sent != self._slots))
        # Rewinding whenever there is no work gives a lone frame a fixed latency.
        m.d.comb += self.idle.eq(~busy.any() & ~can_start)
        warm = Signal(Microcode.LATENCY)
        m.d.sync += warm.eq(Mux(self.idle, 0, Cat(1, warm[:-1])))
        begins = self.begins & warm[-1]
        occupied = p.pick(m, "occupied", list(busy), self.issued)
        m.d.comb += self.take.eq(begins & can_start & ~occupied)
        m.d.sync += started.eq(started + self.take)
        self._set(m, busy, self.issued, self.take, 1)
        self._set(m, first_pass, self.issued, begins, self.take)
        number = started[: len(self.slot)]
        slots = table(m, "slots", self._contexts, self.issued, number, self.take)
        asked = self.request.as_value()
        requests = table(m, "requests", self._contexts, self.issued, asked, self.take)

        issuing = p.register(m, "issuing", self.issued)
        stalled = p.register(m, "stalled", self.stalls)
        m.d.sync += [
            self.live.eq(p.pick(m, "issuing_busy", list(busy), issuing) & ~stalled),
            self.fresh.eq(p.pick(m, "issuing_first", list(first_pass), issuing)),
            self.slot.eq(read(m, "issuing_slot", slots, issuing, "comb")),
        ]

        if self._phases.bits:
            self._count_phases(m, issuing, begins)

        wait = self._verdict_stage - self.LATENCY
        live = delay_flag(m, "live", self.live, wait)
        fresh = delay(m, "fresh", self.fresh, wait - 1)
        judged = p.register(m, "judged", self.next_judged)
        done = Signal(count_bits(self._iterations), reset_less=True)
        ends = p.wire(m, "pass_ends", live & self.ends)
        counts = table(m, "counts", self._contexts, judged, (done + 1)[:-1], ends)
        job = Signal(request(self._iterations), reset_less=True)
        m.d.sync += [
            done.eq(Mux(fresh, 0, read(m, "next_count", counts, self.next_judged, "comb"))),
            job.eq(read(m, "next_request", requests, self.next_judged, "comb")),
        ]
        slot = p.register(m, "judged_slot", read(m, "next_slot", slots, self.next_judged, "comb"))
        failed = self.violated | p.pick(m, "failed_before", list(failing), judged)
        self._set(m, failing, judged, live, failed & ~self.ends)
        finishes = p.wire(m, "finishes", ends & (~failed | (done == job.max_iterations)))
        self._set(m, busy, judged, finishes, 0)
        m.d.sync += [
            self.finish.eq(finishes),
            self.finished_slot.eq(slot),
            self.status.eq(Cat(Status(~failed, job.misframed, done))),
        ]
        return m
