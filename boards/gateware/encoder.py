"""A build's `encoder.v` at the end of the link."""

from amaranth.hdl import Module, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from boards.gateware.decoder import instantiate
from boards.plan import EncoderCore


def encoder_signature(core: EncoderCore) -> wiring.Signature:
    """As the encoder sees it. It has room for a whole codeword, so it takes a message unasked."""
    beats = stream.Signature(data.StructLayout({"data": core.symbols_per_beat, "last": 1}))
    return wiring.Signature({"clear": In(1), "i": In(beats), "o": Out(beats)})


class VerilogEncoder(wiring.Component):
    def __init__(self, core: EncoderCore, tag_bits: int) -> None:
        self._core, self._tag_bits = core, tag_bits
        super().__init__(encoder_signature(core))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core, fed = self._core, self
        unread: dict[str, Value] = {}
        if core.chosen.room:
            # Such a core is ready only once it sees a beat, and the link waits for it to be ready.
            fed, unread = (
                encoder_signature(core).create(path=("fed",)),
                {"o_m_axis_tuser": Signal()},
            )
            queue = SyncFIFOBuffered(width=len(self.i.payload.as_value()), depth=2)
            m.submodules.queue = ResetInserter(self.clear)(queue)
            wiring.connect(m, wiring.flipped(self.i), queue.w_stream)
            wiring.connect(m, queue.r_stream, fed.i)
            wiring.connect(m, fed.o, wiring.flipped(self.o))
            m.d.comb += fed.clear.eq(self.clear)
        instantiate(m, core.module, fed, fed.i.payload.data, self._tag_bits, core.chosen, unread)
        return m
