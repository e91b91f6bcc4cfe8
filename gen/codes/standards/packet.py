"""A *packet*: a payload that is cut into code blocks, each of which sends only some of its bits."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from gen.codes.adjust import without_idle_checks
from gen.codes.code import Code
from gen.codes.standards.crc import NO_CRC, Crc
from sim.channel.channels import EXACT
from sim.common.arrays import Bits, Ints
from sim.decoder.graph import Graph
from sim.decoder.spec import DecoderSpec


@dataclass(frozen=True, eq=False, repr=False)
class CodeBlock(Code):
    """A code whose frame is some of its columns, in any order and any number of times."""

    order: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def of(cls, code: Code, payload_bits: int, order: Ints, *, prune: bool) -> "CodeBlock":
        """Of a code whose message comes first: the payload, then zeros that are not sent."""
        columns = np.arange(code.n)
        shortened = (payload_bits <= columns) & (columns < code.n - code.m)
        punctured = ~shortened & ~np.isin(columns, order)
        graph = replace(code.graph, punctured=punctured, shortened=shortened, order=order)
        graph = without_idle_checks(graph) if prune else graph
        return replace(cls.from_graph(graph, name=code.name), order=graph.frame)

    @cached_property
    def graph(self) -> Graph:
        return replace(super().graph, order=self.order)


@dataclass(frozen=True, eq=False)
class Packet:
    """What `gen.packet` gives. Its frame is all its transmissions, one after another."""

    name: str
    payload_bits: int
    blocks: list[CodeBlock]
    """Blocks that are alike are the same object."""
    lengths: list[list[int]]
    """For each transmission, the bits of each block."""
    facts: dict[str, Any]
    """What the standard's rules made of the request."""
    crc: Crc = NO_CRC
    block_crc: Crc = NO_CRC
    spec: DecoderSpec = EXACT
    """The decoder that it gets unless another is named."""

    def __repr__(self) -> str:
        return f"<Packet of {self.name}: {self.payload_bits} bits in {self.coded_bits}>"

    @property
    def transmissions(self) -> list[int]:
        """The bits of each."""
        return [*map(sum, self.lengths)]

    @property
    def coded_bits(self) -> int:
        return sum(self.transmissions)

    @property
    def rate(self) -> float:
        """For Eb/N0. As in a curve of its blocks, the CRCs count as message bits."""
        return sum(block.k for block in self.blocks) / self.coded_bits

    @cached_property
    def places(self) -> list[Ints]:
        """For each block, where the bits of its frame are in the packet's."""
        ends = accumulate((bits for own in self.lengths for bits in own), initial=0)
        spans = [np.arange(*pair) for pair in pairwise(ends)]
        count = len(self.blocks)
        return [np.concatenate(spans[number::count]) for number in range(count)]

    def encode(self, payloads: Bits) -> Bits:
        sizes = [block.k - self.block_crc.bits for block in self.blocks]
        parts = np.split(self.crc.attached(payloads), np.cumsum(sizes[:-1], dtype=int), axis=1)
        frames = np.empty((len(payloads), self.coded_bits), np.uint8)
        for block, places, part in zip(self.blocks, self.places, parts, strict=True):
            frames[:, places] = block.encoder.encode(self.block_crc.attached(part))[:, block.order]
        return frames
