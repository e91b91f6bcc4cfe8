"""What crosses the cores' ports, for the gateware, the benches and the boards alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sim.common.arrays import Array, Bits, Flags, Ints
from sim.decoder.graph import Graph
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.encoder import Encoder


class Status(NamedTuple):
    """`tuser`, from bit 0 up. The fields may be numbers, arrays of them, or signals."""

    converged: Any
    misframed: Any
    iterations: Any

    def packed(self) -> Any:
        return self.converged | self.misframed << 1 | self.iterations << 2

    @classmethod
    def unpack(cls, word: Any) -> "Status":
        """The inverse of `packed`.

        >>> Status.unpack(Status(converged=1, misframed=0, iterations=5).packed())
        Status(converged=1, misframed=0, iterations=5)
        """
        return cls(word & 1, word >> 1 & 1, word >> 2)

    @classmethod
    def within(cls, payload: Any) -> "Status":
        """The fields of these names in a larger record."""
        return cls(*(getattr(payload, name) for name in cls._fields))


def count_bits(iterations: int) -> int:
    """The width of a port that counts up to this, such as the count in `tuser`."""
    return max(iterations.bit_length(), 1)


class FrameRequest(NamedTuple):
    """What a decoder reads with a frame's first beat. Each field is a port of that name.

    Like those of `Status`, the fields may be numbers, arrays of them, or signals.
    """

    max_iterations: Any

    @classmethod
    def largest(cls, iterations: int) -> "FrameRequest":
        """Of a decoder with this limit. A port's larger values count as these."""
        return cls(max_iterations=iterations)

    def packed(self, iterations: int) -> Any:
        """As one number, from bit 0 up, which is how the benches and the boards carry it."""
        return pack_fields(self._asdict(), request_widths(iterations))

    @classmethod
    def unpack(cls, word: Any, iterations: int) -> "FrameRequest":
        """The inverse of `packed`.

        >>> FrameRequest.unpack(FrameRequest(max_iterations=5).packed(20), 20)
        FrameRequest(max_iterations=5)
        """
        return cls(**unpack_fields(word, request_widths(iterations)))


class CodeChoice(NamedTuple):
    """What a core for several codes reads with a frame's first beat, each at a port of its name."""

    mode: int
    layers: int = 0
    """5G's block rows in use. 0, or more than there are, means all."""
    fillers: int = 0
    """5G's last message bits that are 0."""

    def describe(self) -> str:
        """
        >>> CodeChoice(3).describe(), CodeChoice(3, fillers=8).describe()
        ('mode 3', 'mode 3, fillers 8')
        """
        given = (pair for pair in self._asdict().items() if pair[1] or pair[0] == "mode")
        return ", ".join(f"{name} {value}" for name, value in given)


def pack_fields(values: Mapping[str, Any], widths: Mapping[str, int]) -> Any:
    """The values that have a width as one number, from bit 0 up.

    >>> unpack_fields(pack_fields({"a": 5, "b": 1, "c": 9}, {"a": 3, "b": 2}), {"a": 3, "b": 2})
    {'a': 5, 'b': 1}
    """
    word, place = 0, 0
    for name, width in widths.items():
        word, place = word | values[name] << place, place + width
    return word


def unpack_fields(word: Any, widths: Mapping[str, int]) -> dict[str, Any]:
    values = {}
    for name, width in widths.items():
        values[name], word = word & (1 << width) - 1, word >> width
    return values


def request_widths(iterations: int) -> dict[str, int]:
    largest = FrameRequest.largest(iterations)
    return {name: count_bits(most) for name, most in largest._asdict().items()}


def status_widths(iterations: int) -> dict[str, int]:
    return Status(converged=1, misframed=1, iterations=count_bits(iterations))._asdict()


def status_bits(iterations: int) -> int:
    return sum(status_widths(iterations).values())


def user_word(status: Status, changed: Any, iterations: int) -> Any:
    """All of `tuser`. A count of changed bits lies above the status."""
    return status.packed() | changed << status_bits(iterations)


def change_count_bits(sent: Flags) -> int:
    return int(sent.sum()).bit_length()


def changed_bits(graph: Graph, spec: DecoderSpec, received: Array, decided: Bits) -> Ints:
    """For each frame, the sent columns that the decoder decides against their input's sign."""
    heard = received if spec.input is Input.BITS else received < 0
    return np.asarray(((heard != decided) & graph.sent).sum(axis=-1))


def port_columns(graph: Graph, sent_only: bool) -> Ints:
    """The columns of a codeword that cross a core's ports, and then any tail of zeros."""
    return graph.frame if sent_only else np.arange(graph.n)


def without_tail(columns: Ints) -> Ints:
    """A port's columns ascend. In a tail, the first shortened one stands for each zero."""
    return columns[: columns.argmax() + 1] if len(columns) else columns


def at_port(symbols: Array, columns: Ints) -> Array:
    """What a core gives of these decisions or totals. A tail is 0 whatever they are."""
    shown = symbols[..., columns]
    shown[..., len(without_tail(columns)) :] = 0
    return shown


class Columns(NamedTuple):
    """The columns at a core's input and at its output, in the ports' order."""

    inputs: Ints
    outputs: Ints

    @classmethod
    def of_decoder(cls, graph: Graph, encoder: Encoder, sent_only: bool, output: str) -> "Columns":
        columns = port_columns(graph, sent_only)
        return cls(columns, encoder.info_positions if output == "message" else columns)

    @classmethod
    def of_encoder(cls, graph: Graph, encoder: Encoder, sent_only: bool) -> "Columns":
        return cls(encoder.info_positions, port_columns(graph, sent_only))


def spans(columns: Ints | list[int]) -> str:
    """Ascending columns as `--shorten` takes them.

    >>> spans([0, 1, 2, 5])
    '0-2,5'
    """
    runs = np.split(np.asarray(columns), np.flatnonzero(np.diff(columns) > 1) + 1)
    return ",".join(
        f"{run[0]}-{run[-1]}" if run[1:].size else f"{run[0]}" for run in runs if run.size
    )


def whole_bytes(bits: int) -> int:
    """The bytes that hold so many bits, as `tdata` must."""
    return -(-bits // 8)
