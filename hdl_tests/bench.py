"""The cocotb tests. They run inside the simulator, in a folder that `run.py` has prepared."""

import logging
import random
from pathlib import Path
from typing import Any, NamedTuple

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import (
    ClockCycles,
    Event,
    FallingEdge,
    RisingEdge,
    SimTimeoutError,
    Timer,
    with_timeout,
)
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from hdl_tests.registers import RegisterBench
from hdl_tests.traffic import (
    EXPECTED,
    FAULT,
    OBSERVED,
    STIMULUS,
    TRAILER,
    Ports,
    side_values,
    tag_values,
)
from sim import registers
from sim.common.arrays import Bits
from sim.ports import unpack_fields

PERIOD_NS = 10
_PHASE_FRAMES = 12
_QUICK_ITERATION = 100


class Phase(NamedTuple):
    """The chance that each port stalls in a clock, and how many frames may be inside."""

    source_stall: float
    sink_stall: float
    window: int


def _phases(ports: Ports) -> list[Phase]:
    # A source that waits on a full core wakes Python in every clock, which is slow.
    busy = ports.interleave + 1
    quick = (ports.latency_per_iteration if ports.has_status else ports.latency) < _QUICK_ITERATION
    flood = ports.capacity + 1 if quick else busy + 1
    heavy = 0.8 if max(ports.beats, ports.beats_out) < 50 else 0.4
    return [
        Phase(0.3, 0.3, busy),
        Phase(0, 0, flood),
        Phase(0.1, 0.1, 1),
        Phase(heavy, 0, busy),
        Phase(0, heavy, flood),
        Phase(0, 0, busy),
    ]


def _frames_in(file: str, data_bytes: int) -> list[Bits]:
    beats = np.fromfile(file, np.uint8).reshape(-1, data_bytes + TRAILER)
    return np.split(beats, np.flatnonzero(beats[:, -1])[:-1] + 1)


class _RequestPorts:
    """They change with the beats, so the stream's source drives them as if they were a `tuser`."""

    def __init__(self, dut: Any, ports: Ports) -> None:
        syndrome = {"s_axis_tuser": len(dut.s_axis_tuser)} if ports.syndrome else {}
        self._widths = ports.request_widths | syndrome
        self._signals = [getattr(dut, name) for name in self._widths]

    def __len__(self) -> int:
        return sum(map(len, self._signals))

    @property
    def value(self) -> str:
        return "".join(str(signal.value) for signal in reversed(self._signals))

    @value.setter
    def value(self, word: int) -> None:
        values = unpack_fields(word, self._widths).values()
        for signal, value in zip(self._signals, values, strict=True):
            signal.value = value

    def setimmediatevalue(self, _: object) -> None:
        """The source calls this only to start them as unknown, which they are."""


class Bench:
    """The clock, the reset, and both stream ports with their stalls."""

    def __init__(self, dut: Any, ports: Ports) -> None:
        self.dut, self.ports = dut, ports
        self.phase = Phase(0, 0, ports.capacity + 1)
        self.blocked = False
        self._received, self._progress = 0, Event()
        self.expected = _frames_in(EXPECTED, ports.output_bytes)
        self._lengths = map(len, self.expected)
        self._rng = random.Random(cocotb.RANDOM_SEED)
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        dut.rst.value = 1
        Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        bus = AxiStreamBus.from_prefix(dut, "s_axis")
        if ports.request_widths:
            bus.tuser = _RequestPorts(dut, ports)
        self.source = AxiStreamSource(bus, dut.clk, dut.rst, byte_lanes=1)
        bus = AxiStreamBus.from_prefix(dut, "m_axis")
        self.sink = AxiStreamSink(bus, dut.clk, dut.rst, byte_lanes=1)
        self.registers = RegisterBench(dut, ports, self.patiently) if ports.registers else None
        for task in (self._stall_source, self._stall_and_watch_sink, self._heartbeat):
            cocotb.start_soon(task())

    def fault(self, message: str) -> None:
        Path(FAULT).write_text(message)
        raise AssertionError(message)

    async def _heartbeat(self) -> None:
        """Lets the runner tell a slow simulation from one that is stuck within a clock."""
        interval = 250 if cocotb.SIM_NAME == "Verilator" else 10
        while True:
            await self.clocks(interval)
            print(flush=True)

    async def _stall_source(self) -> None:
        while True:
            if self.source.idle():
                await self.source.active_event.wait()
            self.source.pause = self._rng.random() < self.phase.source_stall
            await Timer(self._rng.choice((1, 1, 2, 5)) * PERIOD_NS, "ns")

    async def _stall_and_watch_sink(self) -> None:
        """Stall at random, and check that a stalled beat stays as it is."""
        dut, edge = self.dut, RisingEdge(self.dut.clk)
        payload = [dut.m_axis_tdata, dut.m_axis_tlast]
        payload += [dut.m_axis_tuser] if self.ports.has_user else []
        payload += [dut.m_axis_tid] if self.ports.tag_bits else []
        held = None
        while True:
            await edge
            if dut.rst.value:
                held = None
                continue
            valid, stalled = dut.m_axis_tvalid.value, not dut.m_axis_tready.value
            if not valid.is_resolvable:
                self.fault("m_axis_tvalid is undefined")
            if valid and self.ports.idle and dut.idle.value:
                self.fault("idle is high while a frame leaves")
            beat = [signal.value for signal in payload] if valid and (held or stalled) else None
            if held and beat != held:
                self.fault("an output beat changed or vanished while m_axis_tready was low")
            held = beat if stalled else None
            self.sink.pause = self.blocked or self._rng.random() < self.phase.sink_stall
            if not valid:
                await dut.m_axis_tvalid.value_change

    async def clocks(self, count: int) -> None:
        await Timer(count * PERIOD_NS, "ns")

    async def patiently(self, waiting: Any, what: str) -> Any:
        try:
            return await with_timeout(waiting, self.ports.patience * PERIOD_NS, "ns")
        except SimTimeoutError:
            self.fault(f"{what} within {self.ports.patience:,} clocks")

    async def reset(self) -> None:
        """One clock of reset, whatever is going on."""
        await FallingEdge(self.dut.clk)
        self.dut.rst.value = 1
        await FallingEdge(self.dut.clk)
        self.source.clear()
        self.sink.clear()
        if self.registers:
            self.registers.counts.clear()
        self.dut.rst.value = 0

    async def interrupt(self, frames: list[AxiStreamFrame], valid: Any) -> None:
        """Send frames, and reset a few clocks after `valid` rises for the first time."""
        self.phase = Phase(0, 0, 0)
        for frame in frames:
            self.source.send_nowait(frame)
        await self.patiently(RisingEdge(valid), "no frame came out")
        into_second, into_first = self.ports.beats * 3 // 2, self.ports.beats_out // 2
        await ClockCycles(
            self.dut.clk, into_second if valid is self.dut.s_axis_tvalid else into_first
        )
        await self.reset()

    async def _send(self, frames: list[AxiStreamFrame], phases: list[Phase]) -> None:
        for number, frame in enumerate(frames):
            self.phase = phases[number // _PHASE_FRAMES % len(phases)]
            while number - self._received >= self.phase.window and not self.blocked:
                self._progress.clear()
                await self._progress.wait()
            self.source.send_nowait(frame)
            if self.blocked:
                await self.source.wait()

    async def exchange(self, frames: list[AxiStreamFrame], *, blocked_for: int = 0) -> None:
        """Send the frames, and add what comes out to the file of observed beats."""
        ports = self.ports
        self._received, self.blocked = 0, bool(blocked_for)
        sending = cocotb.start_soon(self._send(frames, _phases(ports)))
        if blocked_for:
            self.sink.pause = True
            await self.clocks(blocked_for)
            self.blocked = False
        with Path(OBSERVED).open("ab", buffering=0) as file:
            for _ in frames:
                frame = await self.patiently(self.sink.recv(compact=False), "no whole frame came")
                if len(frame.tdata) != (due := next(self._lengths)):
                    self.fault(f"a frame has {len(frame.tdata)} beats, not {due}")
                file.write(self._bytes_of(frame))
                if self.registers:
                    self.registers.count(frame.tuser[-1] if frame.tuser else 0)
                self._received += 1
                self._progress.set()
        await sending
        await self.patiently(self.source.wait(), "the end of a late frame was not taken")

    async def try_registers(self, own: RegisterBench, frame: AxiStreamFrame, due: Bits) -> None:
        """`frame` goes again, with its settings in the registers and others at the ports."""
        own.stall()
        for fault in await own.faults():
            self.fault(fault)
        widths = self.ports.request_widths
        for name, value in unpack_fields(frame.tuser[0], widths).items():
            await own.write(registers.SETTINGS[name].offset, registers.OVERRIDE | value)
        decoys = [word ^ (1 << sum(widths.values())) - 1 for word in frame.tuser]
        self.source.send_nowait(AxiStreamFrame(frame.tdata, tid=frame.tid, tuser=decoys))
        came = await self.patiently(self.sink.recv(compact=False), "no whole frame came")
        if self._bytes_of(came) != due.tobytes():
            self.fault("a setting's register does not take the place of its port")

    def _bytes_of(self, frame: AxiStreamFrame) -> bytes:
        absent = [0] * len(frame.tdata)
        beats = frame.tdata, frame.tuser or absent, frame.tid or absent, [*absent[1:], 1]
        return b"".join(map(self.ports.output_beat, *beats))


def _numbers(rows: Bits) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def _load_frames(ports: Ports) -> list[AxiStreamFrame]:
    frames, size, above = [], ports.input_bytes, sum(ports.request_widths.values())
    for beats in _frames_in(STIMULUS, size + ports.syndrome_bytes):
        sides = zip(side_values(beats).tolist(), _numbers(beats[:, size:-TRAILER]), strict=True)
        user = [request | syndrome << above for request, syndrome in sides]
        tags = tag_values(beats).tolist() if ports.tag_bits else None
        frames.append(AxiStreamFrame(_numbers(beats[:, :size]), tid=tags, tuser=user))
    return frames


@cocotb.test()
async def core_equals_model(dut: Any) -> None:
    """Random stalls, then a reset in mid-output and a blocked sink, then a reset in mid-input."""
    ports = Ports.load(Path())
    frames = _load_frames(ports)
    bench = Bench(dut, ports)
    await ClockCycles(dut.clk, 1)
    await bench.reset()

    first, second = -(-len(frames) // 2), -(-len(frames) * 3 // 4)
    await bench.exchange(frames[:first])
    if frames[first:second]:
        await bench.interrupt(frames[: ports.interleave + 1], dut.m_axis_tvalid)
        filling = min(ports.capacity * (ports.latency + ports.latency_per_iteration), 20_000)
        await bench.exchange(frames[first:second], blocked_for=filling)
    if frames[second:]:
        await bench.interrupt(frames[:2], dut.s_axis_tvalid)
        await bench.exchange(frames[second:])

    await bench.clocks(ports.latency + ports.latency_per_iteration)
    if not bench.sink.empty() or bench.sink.active or dut.m_axis_tvalid.value:
        bench.fault("more frames came out than went in")
    if ports.idle and not dut.idle.value:
        bench.fault("idle is low in an empty core")
    assert Path(OBSERVED).read_bytes() == Path(EXPECTED).read_bytes()
    if bench.registers:
        await bench.try_registers(bench.registers, frames[0], bench.expected[0])
