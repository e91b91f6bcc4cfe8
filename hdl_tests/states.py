"""Visit every state that a circuit can reach, clock by clock, under every value of its inputs.

A core's control has few inputs and long counters. ABC's provers stall on that after some dozens of
clocks, where listing the states one by one goes on to the last.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sim.common.arrays import Array, Ints
from sim.common.compiling import helper, kernel
from sim.kernels.intrinsics import trailing_zeros

MOST_INPUTS = 9
_BATCH = 16
u64 = np.uint64


class AndGraph(NamedTuple):
    """As AIGER has it. A literal is twice a node's number, plus 1 if it is inverted.

    Node 0 is false. Then come the inputs, the latches, which start at 0, and the gates.
    """

    inputs: int
    latches: Ints
    """The literal that each takes in the next clock."""
    outputs: Ints
    gates: Ints

    @classmethod
    def read(cls, content: bytes) -> "AndGraph":
        inputs, latches, outputs, count = map(int, content.split(b"\n", 1)[0].split()[2:6])
        _, *lines, packed = content.split(b"\n", 1 + latches + outputs)
        literals = np.array([int(line.split()[0]) for line in lines], np.int64)
        steps = np.fromiter(_numbers(packed), np.int64, 2 * count).reshape(-1, 2)
        own = 2 * (1 + inputs + latches + np.arange(count))
        return cls(inputs, literals[:latches], literals[latches:], own[:, None] - steps.cumsum(1))

    @property
    def used_inputs(self) -> Ints:
        nodes = np.unique(np.r_[self.latches, self.outputs, self.gates.ravel()] >> 1)
        return np.asarray(nodes[(nodes > 0) & (nodes <= self.inputs)])

    def replay(self, trace: Array) -> list[list[int]]:
        """The outputs in each clock of these inputs."""
        state, shown, gates = [0] * len(self.latches), [], self.gates.tolist()
        for inputs in trace.tolist():
            nodes = [0, *inputs, *state]
            for a, b in gates:
                nodes.append((nodes[a >> 1] ^ a & 1) & (nodes[b >> 1] ^ b & 1))
            state, outputs = ([nodes[x >> 1] ^ x & 1 for x in own.tolist()] for own in self[1:3])
            shown.append(outputs)
        return shown


def _numbers(packed: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in packed:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            yield number
            number = shift = 0


class Reach(NamedTuple):
    complete: bool
    clocks: int
    """The outputs are known in so many, from the first."""
    states: int
    traces: list[Array | None]
    """For each output, the inputs in each clock of a shortest way to make it 1."""


@helper
def _value(values: Array, literal: int, place: int) -> np.uint64:
    return u64(values[literal >> 1, place] ^ u64(0) - u64(literal & 1))


@helper
def _is_new(states: Array, table: Array, count: int) -> bool:
    """Enters row `count` into the hash table, unless an equal row is there."""
    mixed = u64(0)
    for word in states[count]:
        mixed = (mixed ^ word ^ mixed >> u64(29)) * u64(0x9E3779B97F4A7C15)
    slot = (mixed >> u64(32)) * u64(len(table)) >> u64(32)
    while table[slot] >= 0:
        differs = u64(0)
        for part in range(states.shape[1]):
            differs |= states[table[slot], part] ^ states[count, part]
        if not differs:
            return False
        slot = slot + u64(1) if slot + u64(1) < len(table) else u64(0)
    table[slot] = count
    return True


@kernel
def _expand(
    graph: tuple[Ints, Ints, Ints, Ints],
    patterns: Array,
    states: Array,
    origins: Array,
    table: Array,
    span: tuple[int, int],
    hits: Array,
    values: Array,
    varying: Array,
) -> int:
    """Add what follows a `span` of the states. Gives their new number, or -1 if they do not fit.

    Each bit of a word is one choice of the inputs. `origins` and `hits` get a state and a choice.
    """
    used, latches, outputs, gates = graph
    count, first_gate = span[1], len(values) - len(gates)
    for first in range(span[0], span[1], _BATCH):
        batch = min(_BATCH, span[1] - first)
        for latch in range(len(latches)):
            for k in range(batch):
                bit = states[first + k, latch >> 6] >> u64(latch & 63) & u64(1)
                values[first_gate - len(latches) + latch, k] = u64(0) - bit
        for block in range(len(patterns)):
            for i in range(len(used)):
                for k in range(_BATCH):
                    values[used[i], k] = patterns[block, i]
            for gate in range(len(gates)):
                a, b = gates[gate, 0], gates[gate, 1]
                left, right, own = values[a >> 1], values[b >> 1], values[first_gate + gate]
                not_a, not_b = u64(0) - u64(a & 1), u64(0) - u64(b & 1)
                for k in range(_BATCH):
                    own[k] = (left[k] ^ not_a) & (right[k] ^ not_b)
            for k in range(batch):
                for output in range(len(outputs)):
                    word = _value(values, outputs[output], k)
                    if word and hits[output, 0] < 0:
                        hits[output, 0] = first + k
                        hits[output, 1] = 64 * block + np.int64(trailing_zeros(word))
                if count + 65 > len(states):
                    return -1
                common, kinds = states[-1], 0
                for part in range(len(common)):
                    common[part] = 0
                for latch in range(len(latches)):
                    word = _value(values, latches[latch], k)
                    varying[kinds, 0], varying[kinds, 1] = word, latch
                    kinds += word + u64(1) > u64(1)
                    common[latch >> 6] |= u64(word + u64(1) == u64(0)) << u64(latch & 63)
                remaining = ~u64(0)
                while remaining:
                    choice, alike = trailing_zeros(remaining), remaining
                    for part in range(len(common)):
                        states[count, part] = common[part]
                    for kind in range(kinds):
                        word, place = varying[kind, 0], varying[kind, 1]
                        bit = word >> choice & u64(1)
                        alike &= word ^ bit - u64(1)
                        states[count, place >> u64(6)] |= bit << (place & u64(63))
                    origins[count, 0], origins[count, 1] = first + k, 64 * block + np.int64(choice)
                    count += _is_new(states, table, count)
                    remaining &= ~alike
    return count


@kernel
def _start(states: Array, table: Array) -> None:
    _is_new(states, table, 0)


def search_states(graph: AndGraph, most: int) -> Reach:
    """It stops when the first output can be 1, or at the `most` states."""
    used, latches = graph.used_inputs, len(graph.latches)
    choices = np.arange(max(1 << len(used), 64))[:, None] >> np.arange(len(used)) & 1
    blocks = choices.reshape(len(choices) // 64, 64, len(used)).mT
    patterns = np.ascontiguousarray(np.packbits(blocks, axis=2, bitorder="little")).view(u64)[
        ..., 0
    ]
    states, origins = np.zeros((most, latches // 64 + 1), u64), np.zeros((most, 2), np.int32)
    table, hits = np.full(2 * most, -1, np.int32), np.full((len(graph.outputs), 2), -1)
    values = np.zeros((1 + graph.inputs + latches + len(graph.gates), _BATCH), u64)
    scratch, parts = (values, np.zeros((latches + 1, 2), u64)), (used, *graph[1:])
    _start(states, table)
    done, count, clocks = 0, 1, 0
    while done < count and hits[0, 0] < 0:
        grown = _expand(parts, patterns, states, origins, table, (done, count), hits, *scratch)
        if grown < 0:
            break
        done, count, clocks = count, grown, clocks + 1

    def trace(state: int, choice: int) -> Array:
        path = [choice]
        while state:
            state, choice = origins[state].tolist()
            path.append(choice)
        inputs = np.zeros((len(path), graph.inputs), np.uint8)
        inputs[:, used - 1] = choices[path[::-1]]
        return inputs

    traces = [None if state < 0 else trace(state, choice) for state, choice in hits.tolist()]
    return Reach(done == count, clocks, count, traces)
