"""The host's end of the serial link: one request, one reply, and repeats until it comes."""

import os
import secrets
import time

import serial
from serial.tools import list_ports

from boards.protocol import FLAG, HEADER, Command, from_wire, to_wire
from sim.common.errors import InputError, ToolError

_USB_SECONDS = 0.1
_LONGEST_REPLY = 1 << 22
_MOST_PORTS = 8


class LinkError(ToolError):
    """The board has gone silent, or its port has gone away."""


def _ports_seen() -> str:
    ports = [
        port.device + f" ({port.description})" * (port.description != "n/a")
        for port in sorted(list_ports.comports(), key=lambda port: (port.vid is None, port))
    ]
    if not ports:
        return "no serial port was found"
    listed = ", ".join(ports[:_MOST_PORTS]) + ", ..." * (len(ports) > _MOST_PORTS)
    return (
        f"the serial ports are {listed}; "
        "of a board's two, as on the iCEBreaker and the Tang Nano, try the second"
    )


class Connection:
    """`timeout` is how long a board may stay silent, beyond the time that a request must take."""

    def __init__(self, port: str, *, baud: int, timeout: float) -> None:
        self.name, self._baud, self._timeout = port, baud, timeout
        self.repeats = 0
        # A late reply to an earlier program must not pass for the reply to this one's.
        self._sequence = secrets.randbelow(256)
        self._heard = b""
        try:
            self._port = serial.Serial(port, baud, timeout=0.02, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            number = getattr(error, "errno", None)
            cause = "another program is using it" if "lock" in str(error) else str(error)
            cause = os.strerror(number) if number and "lock" not in str(error) else cause
            message = f"cannot open the serial port {port}: {cause}; {_ports_seen()}"
            raise InputError(message) from None

    def close(self) -> None:
        self._port.close()

    def _reply(self, header: bytes, size: int, until: float) -> bytes | None:
        while time.monotonic() < until:
            self._heard += self._port.read(self._port.in_waiting or 1)
            *bodies, rest = self._heard.split(bytes([FLAG]))
            self._heard = rest[-_LONGEST_REPLY:]
            for packet in map(from_wire, bodies):
                if packet and packet.startswith(header) and len(packet) >= len(header) + size:
                    return packet[len(header) :]
        return None

    def ask(
        self,
        command: Command,
        argument: int = 0,
        payload: bytes = b"",
        *,
        reply_size: int = 0,
        work_seconds: float = 0,
    ) -> bytes:
        self._sequence = (self._sequence + 1) % 256
        header = HEADER.pack(self._sequence, command, argument)
        request = to_wire(header + payload)
        transfer = 10 * (len(request) + 2 * reply_size) / self._baud
        wait = _USB_SECONDS + transfer + work_seconds
        deadline = time.monotonic() + transfer + work_seconds + self._timeout
        try:
            self._port.write_timeout = transfer + self._timeout
            while (now := time.monotonic()) < deadline:
                self._port.write(request)
                reply = self._reply(header, reply_size, min(now + wait, deadline))
                if reply is not None:
                    return reply
                self.repeats += 1
                wait *= 1.25
        except serial.SerialTimeoutException:
            pass
        except OSError as error:
            raise LinkError(f"lost the board on {self.name}; is it unplugged? ({error})") from None
        raise LinkError(
            f"timed out: no valid reply from the board on {self.name} in {self._timeout:g} s; "
            f"check that it is plugged in, programmed by `qclift synth`, and at {self._baud} baud"
            f"; {_ports_seen()}"
        )
