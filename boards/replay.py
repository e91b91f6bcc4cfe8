"""The tester's frames, made again on the host, from any point of a run.

Each noise unit is Blackman and Vigna's xoroshiro128++. Its state changes linearly over GF(2), so
powers of one matrix reach frame 10^15 as quickly as frame 1.
"""

import hashlib
from functools import cache

import numpy as np
from numba import njit

from boards.plan import Plan
from boards.protocol import Counts
from sim.channel.channels import fill_unsent, with_signs
from sim.common.arrays import Array, Bits
from sim.common.progress import Progress, silent
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.model import Model

SEED_BITS = 64
_BATCH_SYMBOLS = 1 << 22


def reset_state(unit: int) -> tuple[int, int]:
    """Where a unit starts: a random place on the generator's cycle of 2^128 - 1 states."""
    digest = hashlib.sha256(f"qclift noise unit {unit}".encode()).digest()
    return int.from_bytes(digest[:8], "little"), int.from_bytes(digest[8:16], "little")


@njit(cache=True, inline="always")
def _rotate(word: np.uint64, left: int) -> np.uint64:
    return word << np.uint64(left) | word >> np.uint64(64 - left)


@njit(cache=True, nogil=True)
def generate(states: Array, count: int) -> Array:
    """The next `count` outputs of each generator, one draw in each row. It advances `states`."""
    outputs = np.empty((count, len(states)), np.uint64)
    for draw in range(count):
        for unit in range(len(states)):
            low, high = states[unit, 0], states[unit, 1]
            outputs[draw, unit] = _rotate(low + high, 17) + low
            mixed = low ^ high
            states[unit, 0] = _rotate(low, 49) ^ mixed ^ (mixed << np.uint64(21))
            states[unit, 1] = _rotate(mixed, 28)
    return outputs


def _apply(matrix: Array, states: Array) -> Array:
    """A linear map, given as the images of the 128 single-bit states."""
    bits = np.unpackbits(states.view(np.uint8), axis=1, bitorder="little")
    return np.asarray(np.bitwise_xor.reduce(bits[:, :, None] * matrix, axis=1))


@cache
def _leap(power: int) -> Array:
    """The map of 2^power steps."""
    if power:
        return _apply(_leap(power - 1), _leap(power - 1))
    single = np.packbits(np.eye(128, dtype=np.uint8), axis=1, bitorder="little").view(np.uint64)
    generate(single, 1)
    return single


def skipped(states: Array, steps: int) -> Array:
    for power in range(steps.bit_length()):
        states = _apply(_leap(power), states) if steps >> power & 1 else states
    return states.copy()


def seeded_states(units: int, seed: int) -> Array:
    """The chip takes a seed by adding one bit of it to every unit in each of 64 steps."""
    states = np.array([reset_state(unit) for unit in range(units)], np.uint64)
    for place in range(SEED_BITS):
        generate(states, 1)
        states[:, 1] ^= np.uint64(seed >> place & 1)
    return states


def sample(table: Array, draws: Array) -> Bits:
    picked = draws.astype(np.uint8)
    entries = table[picked]
    return np.where(draws >> 8 < entries >> 8, picked, entries.astype(np.uint8))


class Replay:
    """One run of the tester: a plan, a noise table and a 64-bit seed."""

    def __init__(self, plan: Plan, table: Array, seed: int) -> None:
        self.plan, self.table, self.seed = plan, table, seed
        self._states = seeded_states(plan.units, seed)
        self._words = np.zeros((1, plan.graph.n), np.uint8)
        for word in plan.basis:
            self._words = np.concatenate([self._words, self._words ^ word])
        bits = plan.spec.symbol_bits
        symbols = np.arange(256)[:, None] >> bits * np.arange(plan.symbols_per_unit)
        llrs = (symbols << 8 - bits).astype(np.int8) >> 8 - bits
        self._symbols: Array = (
            (symbols & 1).astype(np.uint8) if plan.spec.input is Input.BITS else llrs
        )

    def frames(self, first: int, count: int) -> tuple[Bits, Array]:
        """The words sent, and what the decoder received, from frame number `first` on."""
        plan = self.plan
        states = skipped(self._states, first * plan.draws_per_frame)
        noise = sample(self.table, generate(states, count * plan.draws_per_frame))
        beats = self._symbols.take(noise, axis=0).reshape(count, plan.beats, -1)
        symbols = beats[:, :, : plan.symbols_per_beat].reshape(count, -1)
        if plan.sent_only:
            symbols = symbols[:, np.maximum(np.cumsum(plan.graph.sent) - 1, 0)]
        symbols = symbols[:, : plan.graph.n]
        turn = (first % len(self._words) + 1 + np.arange(count)) % len(self._words)
        sent = self._words[turn ^ turn >> 1]
        if plan.spec.input is Input.BITS:
            return sent, fill_unsent(plan.graph, plan.spec, symbols ^ sent)
        return sent, fill_unsent(plan.graph, plan.spec, with_signs(plan.spec, symbols, sent))

    def counts(self, spec: DecoderSpec, frames: int, progress: Progress = silent) -> Counts:
        """What the chip's counters, other than `clocks`, must hold after so many frames."""
        model, batch = Model(self.plan.graph, spec), max(_BATCH_SYMBOLS // self.plan.graph.n, 1)
        totals = np.zeros(len(Counts._fields), np.int64)
        for first in range(0, frames, batch):
            progress("Repeating the run in the model", first / frames)
            sent, received = self.frames(first, min(batch, frames - first))
            decoded = model.decode(received)
            wrong = self.plan.wrong_bits(decoded.bits, sent)
            failed = wrong.any(axis=1)
            bit_errors = wrong[failed][:, self.plan.encoder.info_positions].sum(axis=1)
            totals += Counts(
                frames=len(sent),
                frame_errors=failed.sum(),
                undetected=(failed & decoded.converged).sum(),
                message_errors=int(np.count_nonzero(bit_errors)),
                bit_errors=bit_errors.sum(),
                iterations=int(decoded.iterations.sum()),
            )
        return Counts(*totals.tolist())
