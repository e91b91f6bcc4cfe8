"""What the decoder and the encoder for several codes have in common: all around their engines."""

from collections.abc import Sequence
from itertools import pairwise

from amaranth.hdl import Cat, Module, Mux, ResetInserter, ResetSignal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gen.codes.code import Code
from gen.codes.sets import choice_widths
from gen.hdl.framing.tags import carry_tags, tag_field
from gen.hdl.options import HardwareOptions
from gen.hdl.parts import planes as p
from gen.hdl.parts.streams import note_of
from gen.hdl.parts.varying import CodeSetting, Count, at, derived, low_lanes, most
from gen.hdl.sets.gate import Gate
from gen.hdl.sets.sides import Chain, PortPlan, Side, link


class SetCore(wiring.Component):
    """`i.payload` has the fields of `request`, and `o.payload` those of `user`."""

    capacity: int
    output_symbol_bits = 1

    def __init__(
        self, codes: Sequence[Code], options: HardwareOptions, setting: CodeSetting
    ) -> None:
        self.codes, self.options, self.setting = codes, options, setting

    def _plan_ports(
        self, inputs: Sequence[Side], outputs: Sequence[Side], beat: int | None, *more: PortPlan
    ) -> None:
        """By default a beat is the code's word. With a transposer it is the same for all codes."""
        self.inlet = PortPlan(self.setting, inputs, inward=True)
        self.outlet = PortPlan(self.setting, outputs, inward=False)
        ports = self.inlet, self.outlet, *more
        for port in ports:
            port.transpose(beat)
        banks = [port.turning.banks for port in ports if port.turning]
        words = self.setting.by_mode(side.lanes for side in inputs)
        self.beat: Count = beat or (self._common_beat(max(banks), most(words)) if banks else words)
        self.symbols_per_beat = most(self.beat)
        for port in ports:
            port.fit(self.beat)

    def _common_beat(self, banks: int, lanes: int) -> int:
        return banks

    def _declare(
        self, symbol_bits: int, request: dict[str, int], status: dict[str, int], **more: int
    ) -> None:
        """`more` are further fields of each input beat."""
        self.request, tag = request | choice_widths(self.codes), tag_field(self.options)
        self.user = data.StructLayout(status | {"bad_mode": 1})
        received = {"data": self.symbols_per_beat * symbol_bits, "last": 1, **self.request} | more
        given = {"data": self.symbols_per_beat * self.output_symbol_bits, "last": 1}
        given |= self.user.members
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout(received | tag))),
                "o": Out(stream.Signature(data.StructLayout(given | tag))),
            }
        )

    def beat_of(self, mode: int) -> int:
        return at(self.beat, mode)

    def _real_lanes(self, m: Module, last: Value) -> Value:
        """Those of an output beat that hold its symbols."""
        final = derived(
            lambda symbols, size: (symbols - 1) % size + 1, self.outlet.symbols, self.beat
        )
        whole = low_lanes(m, "in_a_beat", self.beat, self.symbols_per_beat)
        if final == self.beat:
            return whole
        return Mux(last, low_lanes(m, "in_the_last", final, self.symbols_per_beat), whole)

    def _assemble(self, m: Module, chain: Chain) -> Gate:
        """Put the chain behind a gate. The caller drives the data and the note that enter it."""
        gate = m.submodules.gate = Gate(self.codes, self.setting, self.capacity)
        inner = Module()
        m.submodules.inner = ResetInserter(gate.holds)(inner)
        for name, part in chain.items():
            inner.submodules[name] = part
        for source, sink in pairwise(chain.values()):
            link(m, source.o, sink.i)
        first, end = next(iter(chain.values())).i, [*chain.values()][-1].o
        beat, refuses = end.payload, gate.refuses
        takes = gate.drops | gate.passes & first.ready
        real = self._real_lanes(m, beat.last)
        if self.output_symbol_bits > 1:
            real = p.to_symbols([p.wire(m, "real", real)] * self.output_symbol_bits)
        shown = Mux(refuses, 0, beat.data & real)
        m.d.comb += [
            gate.offered.eq(self.i.valid),
            *(gate.choice[name].eq(self.i.payload[name]) for name in choice_widths(self.codes)),
            gate.enters.eq(self.i.valid & takes & self.i.payload.last),
            gate.leaves.eq(self.o.valid & self.o.ready & self.o.payload.last),
            first.valid.eq(self.i.valid & gate.passes),
            first.payload.last.eq(self.i.payload.last),
            self.i.ready.eq(takes & ~ResetSignal(allow_reset_less=True)),
            self.o.payload.eq(
                Cat(
                    shown,
                    beat.last | refuses,
                    Mux(refuses, 0, note_of(beat))[: len(note_of(beat))],
                    refuses,
                )
            ),
            self.o.valid.eq(end.valid | refuses),
            end.ready.eq(self.o.ready),
        ]
        carry_tags(m, self.i, self.o, self.capacity)
        return gate
