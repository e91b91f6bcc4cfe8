"""5G NR's transport block, by 3GPP TS 38.212: 5.2.2, 5.4.2, 5.5, 7.2.1 and 7.2.2."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.codes.standards.crc import CRC16, CRC24A, CRC24B, NO_CRC, Crc
from gen.codes.standards.families import NR_MESSAGE_BLOCKS, NR_SENT_BLOCKS, NR_SIZES
from gen.codes.standards.names import named_code
from gen.codes.standards.packet import CodeBlock, Packet
from sim.common.arrays import Ints
from sim.common.errors import InputError

_LONGEST_WITH_CRC16 = 3824
_STARTS = {"bg1": (0, 17, 33, 56), "bg2": (0, 13, 25, 43)}
"""Of each redundancy version, in blocks of an unlimited buffer."""


class Transmission(NamedTuple):
    coded_bits: int
    rv: int


class Allocation(NamedTuple):
    """How a transport block goes on the air."""

    transmissions: Sequence[Transmission]
    qm: int
    mimo_layers: int
    buffer_bits: int | None
    lbrm_bits: int | None

    def lengths(self, coded_bits: int, blocks: int) -> list[int]:
        """E of each block. The last ones get the symbols that are left over."""
        unit = self.qm * self.mimo_layers
        if coded_bits % unit or coded_bits < unit * blocks:
            raise InputError(
                f"the coded bits must be a multiple of Qm times the MIMO layers, which is {unit}, "
                f"and at least that for each of {blocks} code blocks; {coded_bits} is not"
            )
        each, longer = divmod(coded_bits // unit, blocks)
        return [unit * each] * (blocks - longer) + [unit * (each + 1)] * longer

    def buffer(self, whole: int, blocks: int) -> int:
        """Ncb."""
        return (
            min(whole, self.buffer_bits or whole)
            if not self.lbrm_bits
            else min(whole, 3 * self.lbrm_bits // (2 * blocks))
        )


def base_graph(payload_bits: int, rate: Fraction) -> str:
    short = payload_bits <= _LONGEST_WITH_CRC16 and rate <= Fraction(67, 100)
    return "bg2" if payload_bits <= 292 or short or rate <= Fraction(1, 4) else "bg1"


def lifting_size(graph: str, with_crc: int, block_bits: int) -> int:
    columns = 6 + 2 * (with_crc > 192) + (with_crc > 560) + (with_crc > 640)
    columns = columns if graph == "bg2" else NR_MESSAGE_BLOCKS[graph]
    return next(Z for Z in NR_SIZES if columns * Z >= block_bits)


def _selected(graph: str, Z: int, block_bits: int, buffer: int, rv: int, bits: int) -> Ints:
    """The columns that the circular buffer gives."""
    start = _STARTS[graph][rv] * buffer // (NR_SENT_BLOCKS[graph] * Z) * Z
    ring = np.roll(np.arange(buffer), -start) + 2 * Z
    return np.resize(ring[(ring < block_bits) | (ring >= NR_MESSAGE_BLOCKS[graph] * Z)], bits)


def _packet(
    code: Code,
    block_bits: int,
    count: int,
    allocation: Allocation,
    crcs: tuple[Crc, Crc],
    prune: bool,
) -> Packet:
    Z, graph = code.Z, "bg1" if code.n - code.m == NR_MESSAGE_BLOCKS["bg1"] * code.Z else "bg2"
    buffer = allocation.buffer(NR_SENT_BLOCKS[graph] * Z, count)
    if buffer <= (message := (NR_MESSAGE_BLOCKS[graph] - 2) * Z):
        raise InputError(
            f"a buffer of {buffer} bits a code block holds no parity, which begins after {message}"
        )
    lengths = [allocation.lengths(each.coded_bits, count) for each in allocation.transmissions]

    @cache
    def block(*own: int) -> CodeBlock:
        parts = [
            _selected(graph, Z, block_bits, buffer, each.rv, bits).reshape(allocation.qm, -1).T
            for each, bits in zip(allocation.transmissions, own, strict=True)
        ]
        return CodeBlock.of(code, block_bits, np.concatenate(parts, axis=None), prune=prune)

    facts: dict[str, Any] = {"crc": crcs[0].name, "base_graph": int(graph[-1]), "Z": Z}
    facts |= {"code_blocks": count, "fillers": code.n - code.m - block_bits, "Ncb": buffer}
    facts["E"] = [bits for own in lengths for bits in own]
    payload_bits = (block_bits - crcs[1].bits) * count - crcs[0].bits
    return Packet(code.name, payload_bits, [*map(block, *lengths)], lengths, facts, *crcs)


def transport_block(payload_bits: int, rate: Fraction, allocation: Allocation) -> Packet:
    crc = CRC16 if payload_bits <= _LONGEST_WITH_CRC16 else CRC24A
    graph, with_crc = base_graph(payload_bits, rate), payload_bits + crc.bits
    longest = NR_MESSAGE_BLOCKS[graph] * NR_SIZES[-1]
    block_crc = CRC24B if with_crc > longest else NO_CRC
    count = -(-with_crc // (longest - block_crc.bits))
    if odd := with_crc % count:
        raise InputError(
            f"{payload_bits} bits and their CRC do not make {count} equal code blocks, as every "
            f"transport block size of 5G NR does; {payload_bits - odd} and "
            f"{payload_bits - odd + count} do"
        )
    block_bits = with_crc // count + block_crc.bits
    code = named_code(f"nr:{graph},{lifting_size(graph, with_crc, block_bits)}")
    return _packet(code, block_bits, count, allocation, (crc, block_crc), prune=True)


def code_block(code: Code, payload_bits: int, allocation: Allocation, *, prune: bool) -> Packet:
    """One block of a 5G NR code, with fillers and no CRC."""
    if payload_bits > (most := code.n - code.m):
        raise InputError(f"a block of {code.name} holds up to {most} bits, not {payload_bits}")
    return _packet(code, payload_bits, 1, allocation, (NO_CRC, NO_CRC), prune)
