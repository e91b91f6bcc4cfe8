"""Decoding towards syndromes, and with soft output.

All lanes go in step, and Python takes each frame out as it finishes. That spares the driver of
`fer` any work for these two, at the price of waiting for the slowest frame of each batch.
"""

import numpy as np

from sim.common.arrays import Array, Bits, Flags, Ints
from sim.kernels import sources
from sim.kernels.buffers import UNSATISFIED
from sim.kernels.choice import KERNELS, RuleKernel
from sim.kernels.engine import RescueEngine


class SteppedEngine(RescueEngine):
    def _first_kernel(self) -> RuleKernel:
        return KERNELS.of(self.spec)(self.graph, self.spec, stepped=True)

    def _aim(self, syndromes: Bits) -> None:
        packed = np.packbits(syndromes[::-1].T, axis=1, bitorder="little")
        self.buffers.targets.view(np.uint8)[:, : packed.shape[1]] = packed

    def decode(
        self,
        frames: Array,
        syndromes: Bits,
        bits: Bits,
        converged: Flags,
        iterations: Ints,
        totals: Array,
    ) -> None:
        """Fill the last four for up to `lanes` frames. `totals` may have no columns."""
        n, limit, count = self.graph.n, self.spec.iteration_limit, len(frames)
        decisions, busy = self.buffers.decisions[:n].view(np.uint8), np.ones(count, bool)
        missing = self.buffers.masks[UNSATISFIED].view(np.uint8)
        self._aim(syndromes)
        for age in self._in_step(sources.given_frames(self, frames), limit):
            reached = np.unpackbits(missing, count=count, bitorder="little") == 0
            lanes = np.flatnonzero(busy & (reached | (age == limit)))
            rows, busy[lanes] = count - 1 - lanes, False
            bits[rows] = (decisions[:, lanes >> 3] >> (lanes & 7).astype(np.uint8) & 1).T
            converged[rows], iterations[rows] = reached[lanes], age
            if totals.size:
                held = self.buffers.totals.view(self.dtype).reshape(-1, self.lanes)
                totals[rows] = held[:n, lanes].T
            if not busy.any():
                return
