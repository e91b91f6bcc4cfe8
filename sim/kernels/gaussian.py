"""The simulator's Gaussian source on its own. It is several times as fast as numpy's."""

import numpy as np

from sim.common.arrays import Array, Floats
from sim.kernels import buffers, noise
from sim.kernels.buffers import Buffers
from sim.kernels.jit import call, kernel_address

_LANES = 16


class Gaussians:
    def __init__(self, rng: np.random.Generator) -> None:
        self._state = rng.bit_generator.random_raw(32)

    def draw(self, rows: int, columns: int, deviation: float = 1.0) -> Floats:
        """Independent values with mean 0, in single precision."""
        vectors = rows * columns // _LANES + 1
        numbers = np.zeros(buffers.DEVIATION + 1)
        numbers[buffers.DEVIATION] = deviation
        used: dict[str, Array] = {
            "sizes": np.array([vectors, 0, _LANES]),
            "numbers": numbers,
            "channel": np.empty((vectors + 1) * _LANES, np.float32),
            "masks": np.full(4, -1),
            "random_state": self._state,
        }
        addresses = [used[name].ctypes.data if name in used else 0 for name in Buffers._fields]
        table = np.array(addresses, np.uint64)
        call(kernel_address(noise.emit_gaussian_llrs), table.ctypes.data)
        return used["channel"][: rows * columns].reshape(rows, columns)
