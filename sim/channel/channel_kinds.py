"""The channels by name. It is apart from `channels` so that `--help` needs no NumPy."""

import math
from typing import NamedTuple

from sim.common.errors import InputError

_FADING_DB = 20


class ChannelKind(NamedTuple):
    title: str
    x_name: str
    """What a point is."""
    axis: str
    read_bits: int | None
    """The bits that the receiver gets of each sent bit, if it is not their real value."""
    symbol_bits: int = 1
    """The bits of a modulated symbol: one for BPSK, and otherwise half on each axis."""
    fades: bool = False

    @property
    def axis_bits(self) -> int:
        return max(self.symbol_bits // 2, 1)

    @property
    def axis_energy(self) -> float:
        """The mean square of the levels ±1, ±3 and so on."""
        return float(4**self.axis_bits - 1) / 3

    @property
    def is_gaussian(self) -> bool:
        """Whether each bit is ±1 in Gaussian noise of its own, as the floor's estimators need."""
        return self.axis_bits == 1 and not self.fades

    @property
    def handicap_db(self) -> float:
        """About the most by which it can need a higher Eb/N0 than BPSK on AWGN."""
        return 10 * math.log10(self.axis_energy / self.axis_bits) + _FADING_DB * self.fades

    @property
    def in_db(self) -> bool:
        """If not, a point is the share of hard decisions that are wrong."""
        return self.read_bits is None

    def label(self, x: float) -> str:
        return f"{x:g}" + " dB" * self.in_db


def _modulated(title: str, symbol_bits: int, *, fades: bool = False) -> ChannelKind:
    title = f"{title} in {'Rayleigh fading' if fades else 'Gaussian noise'}"
    return ChannelKind(title, "Eb/N0 dB", "Eb/N0 (dB)", None, symbol_bits, fades)


_MODULATIONS = {
    "qpsk": ("QPSK", 2),
    "qam16": ("16-QAM", 4),
    "qam64": ("64-QAM", 6),
    "qam256": ("256-QAM", 8),
}
BINARY_CHANNELS = {
    "bsc": ChannelKind("the BSC", "crossover", "Crossover probability ε", 1),
    "awgn": ChannelKind("AWGN", "Eb/N0 dB", "Eb/N0 (dB)", None),
    "read2": ChannelKind("2-bit reads", "raw BER", "Raw bit error rate", 2),
    "read3": ChannelKind("3-bit reads", "raw BER", "Raw bit error rate", 3),
}
CHANNELS = {
    **BINARY_CHANNELS,
    **{name: _modulated(*own) for name, own in _MODULATIONS.items()},
    "rayleigh": _modulated("BPSK", 1, fades=True),
    **{f"{name}-rayleigh": _modulated(*own, fades=True) for name, own in _MODULATIONS.items()},
}


def kind_of(channel: str) -> ChannelKind:
    if channel not in tuple(CHANNELS):
        raise InputError(f"unknown channel {channel!r}; choose {', '.join(CHANNELS)}")
    return CHANNELS[channel]
