"""Where the frame buffers keep each word of a frame, in a decoder with several banks."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest

from amaranth.hdl import Cat, Module, Value

from gen.hdl.order.banking import Banking
from gen.hdl.parts import planes as p
from gen.hdl.parts.varying import CodeSetting, Count, rom, shown


class BankMap:
    """For one code, or with a `setting` for each of its modes."""

    def __init__(self, bankings: Sequence[Banking], setting: CodeSetting | None = None) -> None:
        distinct = [*dict.fromkeys(bankings)]
        sizes = zip_longest(*(banking.sizes for banking in distinct), fillvalue=0)
        self.sizes: list[int] = [*map(max, sizes)]
        """The most words in each bank."""
        self._bits = (len(self.sizes) - 1).bit_length()
        self.places = [
            row << self._bits | bank
            for banking in distinct
            for bank, row in zip(banking.bank_of, banking.row_of, strict=True)
        ]
        starts = [0, *accumulate(len(banking.bank_of) for banking in distinct)]
        self._first: Count = 0
        if setting:
            self._first = setting.by_mode(starts[distinct.index(own)] for own in bankings)

    def look_up(self, m: Module, word: Value, enable: Value | None = None) -> tuple[Value, Value]:
        """Its bank and its row, after a clock with `enable`."""
        if self._first:
            word = (shown(m, "first_word", self._first) + word)[: len(self.places).bit_length()]
        place = Cat(rom(m, "place", self.places, word, enable), p.zeros(self._bits + 1))
        return place[: self._bits], place[self._bits :][: (max(self.sizes) - 1).bit_length() or 1]
