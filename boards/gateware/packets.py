"""The gateware's side of `boards.protocol`'s framing.

Inside the chip a packet is a stream of tokens: one for each byte, and then one that is its `end`.
"""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from boards.gateware.pipeline import UNCHECKED, later
from boards.protocol import COUNTS, CRC_BYTES, ESCAPE, ESCAPE_MASK, FLAG, HEADER

TOKENS = stream.Signature(data.StructLayout({"byte": 8, "end": 1}))


class PacketReceiver(wiring.Component):
    """Passes a packet on only once all of it has been checked, and is deaf while it does so."""

    def __init__(self, longest: int) -> None:
        self._address_bits = (longest + CRC_BYTES).bit_length()
        super().__init__({"valid": In(1), "byte": In(8), "o": Out(TOKENS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        depth = 1 << self._address_bits
        m.submodules.buffer = buffer = Memory(shape=8, depth=depth, init=[], attrs=UNCHECKED)
        writer, reader = buffer.write_port(), buffer.read_port()
        length, position = Signal(self._address_bits + 1), Signal(self._address_bits)
        escaped, stores, plain = Signal(), Signal(), Signal(8)
        overflowed = length[-1]
        long_enough = later(m, "long_enough", length >= HEADER.size + CRC_BYTES)
        intact = later(m, "intact", crc.match_detected & long_enough & ~overflowed)
        m.d.sync += [stores.eq(0), crc.start.eq(0), length.eq(length + stores)]
        m.d.comb += [
            crc.valid.eq(stores),
            crc.data.eq(plain),
            writer.en.eq(stores),
            writer.addr.eq(length),
            writer.data.eq(plain),
            reader.addr.eq(position),
        ]
        with m.FSM():
            with m.State("empty"):
                m.d.sync += [length.eq(0), position.eq(0), escaped.eq(0), crc.start.eq(1)]
                m.next = "listen"
            with m.State("listen"):
                with m.If(self.valid & (self.byte == FLAG)):
                    m.d.sync += length.eq(length - CRC_BYTES)
                    with m.If(intact):
                        m.next = "address"
                    with m.Else():
                        m.next = "empty"
                with m.Elif(self.valid):
                    m.d.sync += [
                        escaped.eq(self.byte == ESCAPE),
                        stores.eq((self.byte != ESCAPE) & ~overflowed),
                        plain.eq(self.byte ^ Mux(escaped, ESCAPE_MASK, 0)),
                    ]
            with m.State("address"):
                m.next = "fetch"
            with m.State("fetch"):
                m.d.sync += [self.o.payload.byte.eq(reader.data), self.o.valid.eq(1)]
                m.d.sync += [self.o.payload.end.eq(position == length), position.eq(position + 1)]
                m.next = "offer"
            with m.State("offer"):
                with m.If(self.o.ready):
                    m.d.sync += self.o.valid.eq(0)
                    with m.If(self.o.payload.end):
                        m.next = "empty"
                    with m.Else():
                        m.next = "fetch"
        return m


class PacketSender(wiring.Component):
    """Its queue takes the tester's counts at once, so that reading them hardly pauses a run."""

    def __init__(self) -> None:
        super().__init__({"i": In(TOKENS), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=8).create()
        m.submodules.queue = queue = SyncFIFOBuffered(width=9, depth=HEADER.size + COUNTS.size + 4)
        m.d.comb += [queue.w_data.eq(self.i.payload), queue.w_en.eq(self.i.valid)]
        m.d.comb += self.i.ready.eq(queue.w_rdy)
        byte, ended, trailer = Signal(8), Signal(), Signal(range(CRC_BYTES + 1))
        special = (byte == FLAG) | (byte == ESCAPE)
        m.d.comb += crc.data.eq(byte)
        m.d.sync += [crc.start.eq(0), crc.valid.eq(0)]

        def send(value: object, then: str) -> None:
            with m.If(~self.o.valid):
                m.d.sync += [self.o.payload.eq(value), self.o.valid.eq(1)]
                m.next = then

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += [crc.start.eq(1), trailer.eq(0), ended.eq(0)]
                with m.If(queue.r_rdy):
                    send(FLAG, "open")
            with m.State("open"):
                send(FLAG, "next")
            with m.State("next"):
                with m.If(trailer == CRC_BYTES):
                    send(FLAG, "close")
                with m.Elif(ended):
                    m.d.sync += [byte.eq(crc.crc.word_select(trailer[:2], 8))]
                    m.d.sync += trailer.eq(trailer + 1)
                    m.next = "byte"
                with m.Elif(queue.r_rdy):
                    m.d.comb += queue.r_en.eq(1)
                    m.d.sync += [byte.eq(queue.r_data), ended.eq(queue.r_data[8])]
                    m.next = "taken"
            with m.State("taken"):
                m.d.sync += crc.valid.eq(~ended)
                with m.If(ended):
                    m.next = "next"
                with m.Else():
                    m.next = "byte"
            with m.State("byte"):
                with m.If(special):
                    send(ESCAPE, "escaped")
                with m.Else():
                    send(byte, "next")
            with m.State("escaped"):
                send(byte ^ ESCAPE_MASK, "next")
            with m.State("close"):
                send(FLAG, "idle")
        return m
