"""The part of the cocotb bench that tries a core's registers and its `idle` output."""

import random
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from itertools import count
from typing import Any

from cocotbext.axi import AxiLiteBus, AxiLiteMaster

from hdl_tests.traffic import Ports
from sim import registers
from sim.ports import Status, status_bits


def _stalls(seed: int) -> Iterator[bool]:
    rng = random.Random(seed)
    return (rng.random() < 0.4 for _ in count())


class RegisterBench:
    """It adds up the frames that have left since a reset, and holds the counters to that."""

    def __init__(
        self, dut: Any, ports: Ports, patiently: Callable[[Any, str], Awaitable[Any]]
    ) -> None:
        self._ports, self._patiently, self.counts = ports, patiently, Counter[str]()
        self._bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
        self._names = registers.counters_of(
            ["converged"] * ports.has_status + ["bad_mode"] * bool(ports.choice_widths)
        )

    def stall(self) -> None:
        """From now on, since it wakes Python in every clock."""
        writes, reads = self._bus.write_if, self._bus.read_if
        channels = writes.aw_channel, writes.w_channel, writes.b_channel
        for seed, channel in enumerate([*channels, reads.ar_channel, reads.r_channel]):
            channel.set_pause_generator(_stalls(seed))

    def count(self, user: int) -> None:
        ports, own = self._ports, {"failures": user}
        if ports.has_status:
            changed, status = divmod(user, 1 << status_bits(ports.iterations))
            converged, misframed, iterations = Status.unpack(status)
            own = {"failures": 1 - converged, "iterations": iterations, "misframed": misframed}
            own["corrected"] = changed * converged
        self.counts.update(own, frames=1)

    async def _read(self, offset: int, size: int = 4) -> int:
        answer = await self._patiently(self._bus.read(offset, size), "a register was not read")
        return int.from_bytes(answer.data, "little")

    async def write(self, offset: int, value: int, size: int = 4) -> None:
        writing = self._bus.write(offset, value.to_bytes(size, "little"))
        await self._patiently(writing, "a register was not written")

    async def _differences(self) -> list[str]:
        read = {name: await self._read(own.offset, 8) for name, own in self._names.items()}
        wrong = (name for name in read if read[name] != self.counts[name])
        return [f"the counter of {name} is {read[name]}, not {self.counts[name]}" for name in wrong]

    async def faults(self) -> list[str]:
        """Of an empty core. It leaves the counters at 0, and the settings to the ports."""
        found = await self._differences()
        await self.write(registers.CLEAR.offset, 1)
        self.counts.clear()
        found += await self._differences()
        if await self._read(registers.STATUS.offset) != 1:
            found.append("the status register does not say idle")
        for name, width in self._ports.request_widths.items():
            offset = registers.SETTINGS[name].offset
            await self.write(offset, 0xFFFFFFFF)
            await self.write(offset + 3, 0, size=1)
            if await self._read(offset) != (1 << width) - 1:
                found.append(f"the register {name} does not keep the bytes that are written")
        return found
