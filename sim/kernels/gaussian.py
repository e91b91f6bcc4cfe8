"""Gaussian noise as rows of numbers, for the estimators that keep it and change it.

Each function makes one pass where numpy would make several.
"""

import math
from collections.abc import Iterator

import numpy as np

from sim.channel.channels import Receiver
from sim.common.arrays import Array, Floats
from sim.decoder.rules import Input
from sim.kernels.emit import Kernel, Memory
from sim.kernels.jit import run_on
from sim.kernels.noise import gaussian_pair, random_words
from sim.kernels.vector import F32, I8, I32, Type, Value, vector

REALS = vector(F32, 16)
_RUN = 32


def _flat(values: Array) -> Floats:
    flat = np.ascontiguousarray(values, np.float32).ravel()
    return flat if len(flat) >= _RUN else np.pad(flat, (0, _RUN - len(flat)))


def _runs(k: Kernel) -> Iterator[Value]:
    """The last overlaps the one before, so that nothing beyond an array is touched."""
    return ((run * _RUN).at_most(k.n - _RUN) for run in k.loop((k.n + _RUN - 1) >> 5))


def _from(k: Kernel, name: str, kind: Type, first: Value) -> Memory:
    return k.array(name, kind.element).starting_at(first).viewed(kind)


def _emit_draws(k: Kernel, terms: int) -> None:
    deviation, *shares = (k.number(entry, REALS) for entry in range(1 + terms))
    with random_words(k) as random:
        for first in _runs(k):
            for half, value in enumerate(gaussian_pair(random, deviation)):
                for term, share in enumerate(shares):
                    value += _from(k, f"term_{term}", REALS, first)[half] * share
                _from(k, "out", REALS, first)[half] = value


def _emit_inputs(k: Kernel, borders: int | None) -> None:
    """Without `borders` it rounds to steps. With them each one passed adds its own rise."""
    gain, mean, lowest, *more = (k.number(i, REALS) for i in range(3 + 2 * (borders or 0)))
    for first in _runs(k):
        for half in range(2):
            llrs = _from(k, "values", REALS, first)[half] * gain + mean
            symbols = (
                lowest if borders else llrs.at_least(lowest).at_most(-lowest).intrinsic("rint")
            )
            for border, rise in zip(more[::2], more[1::2], strict=True):
                symbols = (llrs < border).choose(symbols, symbols + rise)
            _from(k, "out", vector(I8, 16), first)[half] = symbols.to(I32).to(I8)


def inputs_from(receiver: Receiver, values: Floats, gain: float = 1, mean: float = 0) -> Array:
    """`receiver.inputs(gain * values + mean)`, in single precision."""
    spec, flat = receiver.spec, _flat(values)
    if spec.input is Input.REALS:
        return receiver.inputs(values * np.float32(gain) + np.float32(mean))
    numbers, count = np.array([gain / spec.llr_step, mean / spec.llr_step, -spec.llr_limit]), None
    if receiver.read_borders is not None:
        borders, symbols = receiver.regions
        pairs = np.c_[borders * (2 / receiver.sigma**2), np.diff(symbols.astype(float))]
        numbers, count = np.r_[gain, mean, float(symbols[0]), pairs.ravel()], len(borders)
    out, sizes = np.empty(len(flat), spec.input.value), np.array([len(flat), 0])
    run_on(_emit_inputs, count, sizes=sizes, numbers=numbers, values=flat, out=out)
    return out[: values.size].reshape(values.shape)


class Gaussians:
    def __init__(self, rng: np.random.Generator) -> None:
        self._state = rng.bit_generator.random_raw(32)

    def _drawn(
        self, shape: tuple[int, ...], deviation: float, *terms: tuple[float, Array]
    ) -> Floats:
        out = np.empty(max(math.prod(shape), _RUN), np.float32)
        run_on(
            _emit_draws,
            len(terms),
            sizes=np.array([len(out), 0]),
            numbers=np.array([deviation, *(share for share, _ in terms)], float),
            random_state=self._state,
            out=out,
            **{f"term_{i}": _flat(values) for i, (_, values) in enumerate(terms)},
        )
        return out[: math.prod(shape)].reshape(shape)

    def draw(self, rows: int, columns: int, deviation: float = 1.0) -> Floats:
        """Independent values with mean 0, in single precision."""
        return self._drawn((rows, columns), deviation)

    def nudged(self, noise: Floats, jolt: float, centres: Floats | None = None) -> Floats:
        """With a share of it drawn afresh. Noise of variance 1 around the `centres` stays so."""
        kept = math.sqrt(1 - jolt**2)
        pulls = [] if centres is None else [(1 - kept, centres)]
        return self._drawn(noise.shape, jolt, (kept, noise), *pulls)
