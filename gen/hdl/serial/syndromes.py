"""The syndromes of the frames in a serial decoder, with a word for each layer."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import Write, delay, frame_memory
from gen.hdl.parts.streams import NO_NOTE, beats, counter
from gen.hdl.serial.datapath import Datapath


def syndrome_stream(path: Datapath) -> dict[str, wiring.Member]:
    """The member of a component that takes syndromes, if this datapath does."""
    return {"syndromes": In(beats(path.lanes, NO_NOTE))} if path.syndrome_words else {}


class SyndromeBuffer(wiring.Component):
    """A ring with a slot for each frame, from its arrival until it `leaves` the decoder.

    `waiting` says that the next frame to `take` has its syndrome. `word` is the `row` of a `slot`,
    `latency` later.
    """

    def __init__(self, path: Datapath) -> None:
        self._path, self.latency = path, path.slices.lag + 2
        super().__init__(
            syndrome_stream(path)
            | {
                "waiting": Out(1),
                "take": In(1),
                "leaves": In(1),
                "slot": In(range(path.syndrome_slots)),
                "row": In(range(max(path.syndrome_words, 2))),
                "word": Out(path.lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, path, port = Module(), self._path, self.syndromes
        loaded, taken, left = (
            Signal(range(2 * path.syndrome_slots), name=name)
            for name in ("loaded", "taken", "left")
        )
        row, moves = Signal.like(self.row, name="next_row"), port.valid & port.ready
        following = p.wire(m, "following", (loaded + (moves & port.payload.last))[:-1])
        with m.If(moves):
            m.d.sync += row.eq(Mux(port.payload.last, 0, row + 1))
        m.d.sync += [
            loaded.eq(following),
            port.ready.eq(following ^ left != path.syndrome_slots),
            taken.eq(taken + self.take),
            left.eq(left + self.leaves),
        ]
        data = delay(m, "data", port.payload.data, path.slices.lag)
        write = Write(Cat(loaded[:-1], row), data, port.ready)
        depth = path.syndrome_slots * path.syndrome_words
        stored = frame_memory(m, "words", path.slices, depth, write, Cat(self.slot, self.row))
        m.d.comb += [
            self.waiting.eq(loaded != taken),
            self.word.eq(p.register(m, "settled", stored)),
        ]
        return m


def deal_syndromes(m: Module, port: stream.Interface, copies: Sequence[stream.Interface]) -> None:
    """To decoders that take frames in turn."""
    turn, _ = counter(m, "syndrome_turn", len(copies), port.valid & port.ready & port.payload.last)
    m.d.comb += port.ready.eq(p.pick(m, "syndrome_room", [own.ready for own in copies], turn))
    for number, own in enumerate(copies):
        m.d.comb += [own.payload.eq(port.payload), own.valid.eq(port.valid & (turn == number))]
