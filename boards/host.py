"""A board's commands as methods."""

from dataclasses import replace

import numpy as np

from boards import protocol
from boards.link import Connection, LinkError
from boards.plan import Plan, in_beats
from boards.protocol import Command, Counts
from sim.common.arrays import Array, Bits
from sim.common.errors import InputError
from sim.ports import FrameRequest, Status, whole_bytes


class Host:
    """Refuses a board that holds other cores than the plan's. `plan` then has its tester."""

    def __init__(self, link: Connection, plan: Plan) -> None:
        self.link = link
        reply = link.ask(Command.IDENTIFY, reply_size=1)
        if reply[0] != protocol.VERSION or len(reply) != protocol.IDENTITY.size:
            raise InputError(
                f"the board on {link.name} speaks protocol {reply[0]}, and this qclift speaks "
                f"{protocol.VERSION}; run `qclift synth --program` again"
            )
        _, fingerprint, self.clock_hz, units = protocol.IDENTITY.unpack(reply)
        if fingerprint != plan.fingerprint:
            raise InputError(
                f"the board on {link.name} holds another build ({fingerprint.hex()[:8]}, not "
                f"{plan.fingerprint.hex()[:8]}); load this one with `qclift synth --program`"
            )
        if (
            plan.encoder_core
            and (held := self.encoder_fingerprint()) != plan.encoder_core.fingerprint
        ):
            raise InputError(
                f"the board on {link.name} holds {'another' if held else 'no'} encoder; load this "
                "one with `qclift synth --encoder --program`"
            )
        self.plan = replace(plan, units=units)
        self._limits = (0, 0)

    def _exchange(
        self, command: Command, argument: int, beats: Bits, size: int, count: int, clocks: int
    ) -> tuple[Bits, bytes]:
        """Send rows of bits. Gives `count` bits from beats of `size`, and the bytes after them."""
        payload = np.packbits(beats, axis=1, bitorder="little").tobytes()
        length = -(-count // size) * whole_bytes(size)
        reply = self.link.ask(
            command,
            argument,
            payload,
            reply_size=length + 2 * (command is Command.DECODE),
            work_seconds=(clocks + 32 * (len(payload) + length)) / self.clock_hz,
        )
        rows = np.frombuffer(reply[:length], np.uint8).reshape(-1, whole_bytes(size))
        bits = np.unpackbits(rows, axis=1, count=size, bitorder="little")
        return bits.ravel()[:count], reply[length:]

    def _request(self, iterations: int) -> int:
        return int(FrameRequest(iterations).packed(self.plan.spec.iteration_limit))

    def decode(self, frame: Array, iterations: int, clocks: int) -> tuple[Bits, bool, int]:
        """A frame's output bits, whether they converged, and the iterations.

        The frame has all n columns, and may take `clocks`.
        """
        plan, size, (inputs, outputs) = self.plan, self.plan.symbols_per_beat, self.plan.columns
        symbols = in_beats(frame[inputs], size).astype(np.uint8)[..., None]
        bits = np.unpackbits(symbols, axis=2, count=plan.spec.symbol_bits, bitorder="little")
        beats = bits.reshape(plan.beats, -1)
        decided, user = self._exchange(
            Command.DECODE, self._request(iterations), beats, size, len(outputs), clocks
        )
        status = Status.unpack(int.from_bytes(user, "little"))
        return decided, bool(status.converged), status.iterations

    def encoder_fingerprint(self) -> bytes:
        """Empty if the board has no encoder."""
        return self.link.ask(Command.IDENTIFY_ENCODER)

    def encode(self, message: Bits) -> Bits:
        """The encoder's output bits. The plan must have an encoder."""
        core, count = self.plan.encoder_core, len(self.plan.columns.inputs)
        assert core
        size = core.symbols_per_beat
        return self._exchange(
            Command.ENCODE, 0, in_beats(message, size), size, count, core.latency
        )[0]

    def start(self, table: Array, *, seed: int, iterations: int, frames: int, errors: int) -> None:
        """Start a run that ends with the frame that makes `frames`, or `errors` frame errors."""
        for first in range(0, len(table), protocol.TABLE_PAGE):
            page = table[first : first + protocol.TABLE_PAGE]
            self.link.ask(Command.TABLE, first, page.astype("<u8").tobytes())
        self._limits = frames, errors
        self.link.ask(
            Command.START,
            self._request(iterations),
            protocol.RUN.pack(seed, frames - 1, errors - 1),
        )

    def counts(self) -> tuple[Counts, bool]:
        """The run's counts so far, and whether it has ended."""
        reply = self.link.ask(Command.COUNTS, reply_size=protocol.COUNTS.size)
        running, *values = protocol.COUNTS.unpack_from(reply)
        counts, (frames, errors) = Counts(*values), self._limits
        ended = counts.frames == frames or counts.frame_errors == errors
        if not (running or ended):
            raise LinkError(f"the board on {self.link.name} was reset during the run")
        return counts, ended

    def failures(self, counts: Counts, known: int = 0) -> list[int]:
        """The numbers of the logged failures that `counts` covers, after the first `known`."""
        count, size = min(counts.frame_errors, protocol.LOG_ENTRIES), 8 * protocol.LOG_PAGE
        pages = [
            self.link.ask(Command.FAILURES, first, reply_size=size)
            for first in range(known, count, protocol.LOG_PAGE)
        ]
        return list(map(int, np.frombuffer(b"".join(pages), "<u8")[: count - known]))

    def stop(self) -> None:
        self.link.ask(Command.STOP)
