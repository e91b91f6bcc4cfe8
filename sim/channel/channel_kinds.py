"""The channels by name. It is apart from `channels` so that `--help` needs no NumPy."""

from typing import NamedTuple

from sim.common.errors import InputError


class ChannelKind(NamedTuple):
    title: str
    x_name: str
    """What a point is."""
    axis: str
    read_bits: int | None
    """The bits that the receiver gets of each sent bit, if it is not their real value."""

    @property
    def in_db(self) -> bool:
        """If not, a point is the share of hard decisions that are wrong."""
        return self.read_bits is None

    def label(self, x: float) -> str:
        return f"{x:g}" + " dB" * self.in_db


CHANNELS = {
    "bsc": ChannelKind("the BSC", "crossover", "Crossover probability ε", 1),
    "awgn": ChannelKind("AWGN", "Eb/N0 dB", "Eb/N0 (dB)", None),
    "read2": ChannelKind("2-bit reads", "raw BER", "Raw bit error rate", 2),
    "read3": ChannelKind("3-bit reads", "raw BER", "Raw bit error rate", 3),
}


def kind_of(channel: str) -> ChannelKind:
    if channel not in tuple(CHANNELS):
        raise InputError(f"unknown channel {channel!r}; choose {', '.join(CHANNELS)}")
    return CHANNELS[channel]
