"""A UART: eight data bits, no parity, one stop bit."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

LEAST_DIVISOR = 4


class UartReceiver(wiring.Component):
    """Pulses `valid` for each byte that has its stop bit. A bit lasts `divisor` clocks."""

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "valid": Out(1), "byte": Out(8)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level, timer, left = Signal(init=1), Signal(range(self._divisor)), Signal(range(11))
        m.submodules.synchroniser = FFSynchronizer(self.line, level, init=1)
        m.d.sync += [self.valid.eq(0), timer.eq(timer - 1)]
        with m.If(left == 0):
            with m.If(~level):
                m.d.sync += [left.eq(10), timer.eq(self._divisor // 2 - 1)]
        with m.Elif(timer == 0):
            m.d.sync += [left.eq(left - 1), timer.eq(self._divisor - 1)]
            with m.If(left == 1):
                m.d.sync += self.valid.eq(level)
            with m.Elif((left == 10) & level):
                m.d.sync += left.eq(0)  # A glitch, and no start bit.
            with m.Else():
                m.d.sync += self.byte.eq(Cat(self.byte[1:], level))
        return m


class UartSender(wiring.Component):
    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer, bits, busy = Signal(range(self._divisor)), Signal(10), Signal()
        m.d.comb += self.i.ready.eq(~busy)
        m.d.sync += timer.eq(timer - 1)
        with m.If(~busy):
            # After the stop bit, a 1 marks the end of the bits.
            m.d.sync += [bits.eq(Cat(self.i.payload, 1, 1)), timer.eq(self._divisor - 1)]
            m.d.sync += [busy.eq(self.i.valid), self.line.eq(~self.i.valid)]
        with m.Elif(timer == 0):
            m.d.sync += [self.line.eq(bits[0]), bits.eq(bits >> 1), timer.eq(self._divisor - 1)]
            m.d.sync += busy.eq(bits[1:].any())
        return m
