# amaranth: UnusedElaboratable=no
"""The stages of `build` that fit the hardware to a throughput, and the encoder to the decoder."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from statistics import fmean, stdev
from typing import Any, NamedTuple

import numpy as np

from gen.codes.code import Code
from gen.hdl.decoder import StreamDecoder
from gen.hdl.encoder.blocks import EncoderError
from gen.hdl.encoder.core import StreamEncoder
from gen.hdl.facts import Weighed
from gen.hdl.options import MAX_COPIES, HardwareOptions
from gen.hdl.ordering.offers import Maker, Offer, OwnMaker, SetMaker
from gen.hdl.ordering.search import Search
from gen.hdl.sets.decoder import SetDecoder
from gen.hdl.sets.encoder import SetEncoder
from gen.jobs.build.arithmetic import Panellist
from gen.report.loss import arithmetic_flags
from gen.report.throughput import design_in_words, three_digits
from gen.store.records import Throughput
from sim.common.errors import InputError
from sim.kernels import sources
from sim.runs.link import Link

_EDGE_FRAMES, _FEWEST_FRAMES, _MOST_FRAMES = 200_000_000, 256, 4096
"""The frames that are simulated for their iterations, and all codes' edges in them."""
_ERRORS = 3
"""Standard errors of the mean passes, by which a rate at a point is marked down."""
_USUAL_ITERATIONS = 5
"""Of the decoder that an encoder keeps up with, unless a rate was ordered."""


class Order(NamedTuple):
    mbps: float
    mhz: float
    point: float | None

    @classmethod
    def of(cls, mbps: Any, mhz: Any, point: float | None) -> "Order | None":
        if (mbps is None) != (mhz is None):
            raise InputError("a throughput needs both --mbps and --mhz, the clock that it is for")
        for name, value in {"mbps": mbps, "mhz": mhz}.items() if mbps is not None else ():
            if isinstance(value, bool) or not (isinstance(value, Real) and 1e-6 < float(value) < 1e9):
                raise InputError(f"{name} must be a positive number, not {value!r}")
        return None if mbps is None else cls(float(mbps), float(mhz), point)

    @property
    def rate(self) -> float:
        """In message bits a clock."""
        return self.mbps / self.mhz


def _iterations(member: Panellist, point: float | None, frames: int, seed: int) -> list[int]:
    code, spec = member
    if point is None:
        return [spec.iteration_limit] * _FEWEST_FRAMES
    link, rng = (
        Link.of(code.graph, spec, spec.usual_channel, code.encoder),
        np.random.default_rng(seed),
    )
    noise = sources.channel_noise(link.engine, frames, link.channel, point, link.rate)
    counts = link.count(noise, rng).sink.iteration_counts
    return [*map(int, rng.permutation(np.repeat(np.arange(len(counts)), counts)))]


@dataclass
class Fitter:
    """For one code or `several`, each with the decoder that it has so far."""

    order: Order
    members: Sequence[Panellist]
    given: HardwareOptions
    seed: int
    several: bool = False

    def __post_init__(self) -> None:
        if idle := [code.name for code, _ in self.members if not code.k]:
            raise InputError(f"--mbps counts message bits, and {idle[0]} has none")

    def _runs(self) -> list[list[int]]:
        edges = sum(code.graph.edges for code, _ in self.members)
        frames = int(np.clip(_EDGE_FRAMES // edges, _FEWEST_FRAMES, _MOST_FRAMES))
        return [_iterations(own, self.order.point, frames, self.seed) for own in self.members]

    def _search(self, runs: list[list[int]], *, reorders: bool) -> Search:
        maker: type[Maker] = SetMaker if self.several else OwnMaker
        codes, spec = [code for code, _ in self.members], self.members[0].like
        return Search(maker(codes, spec, runs, reorders), self.given)

    def _refusal(self, fastest: Offer, share: float, when: str, more: str = "") -> InputError:
        order, slowest = self.order, self.members[int(np.argmin(fastest.rates))].code
        most, code = three_digits(share * fastest.rate * order.mhz), f" on {slowest.name}"
        return InputError(
            f"no decoder with these flags sustains {order.mbps:g} Mbit/s at {order.mhz:g} MHz "
            f"{when}: the most is {most:g}{code * self.several}, with "
            f"{design_in_words(self._weighed(fastest, share, 0, rough=True))}{more}"
        )

    def _when(self, runs: list[list[int]]) -> str:
        if self.order.point is None:
            return f"at the limit of {runs[0][0]} iterations (--point counts the mean)"
        return f"at a mean of {max(map(fmean, runs)):.2f} iterations"

    def check(self) -> None:
        """Raise now, if no tuning could make the order possible."""
        if self.order.point is None:
            search, when = self._search(runs := self._runs(), reorders=True), self._when(runs)
        else:
            search = self._search([[0] * _FEWEST_FRAMES] * len(self.members), reorders=True)
            when = "even if frames need no iteration"
        if not search.could_reach(self.order.rate):
            raise self._refusal(search.fastest(), 1, when)

    def lanes(self) -> int | None:
        """For a code whose decoding depends on them, so that they must be known before tuning."""
        search = self._search(self._runs(), reorders=True)
        return (search.candidates(self.order.rate) or [search.fastest()])[0].options.lanes

    def _weighed(self, offer: Offer, share: float, luts: float, *, rough: bool) -> Weighed:
        options = offer.options
        return Weighed(
            lanes=options.lanes,
            blocks_per_clock=options.blocks_per_clock or 1,
            decoders=options.decoders or 1,
            interleave=offer.interleave,
            symbols_per_beat=offer.core.symbols_per_beat,
            mbps=math.floor(1e6 * share * offer.rate * self.order.mhz + 1e-3) / 1e6,
            luts=round(luts),
            rough=rough,
        )

    def settle(self) -> tuple[HardwareOptions, Throughput]:
        """Among the designs that decode exactly as the members do."""
        order, runs, spec = self.order, self._runs(), self.members[0].like
        doubt = max(stdev(own) / math.sqrt(len(own)) / (fmean(own) + 1) for own in runs)
        search, share = self._search(runs, reorders=False), 1 / (1 + _ERRORS * doubt)
        if not (found := search.smallest(order.rate / share)):
            kept = f"; its arithmetic is {arithmetic_flags(spec)}" if spec.tables else ""
            raise self._refusal(search.fastest(), share, self._when(runs), kept)
        best, counted = found
        search.survey(order.rate)
        weighed = {id(own): self._weighed(own, share, own.luts, rough=False) for own in counted}
        for own in search.offers:
            luts = own.rough_luts * best.luts / best.rough_luts
            weighed.setdefault(id(own), self._weighed(own, share, luts, rough=True))
        return best.options, Throughput(
            **order._asdict(),
            channel=None if order.point is None else spec.usual_channel,
            iterations=round(fmean(runs[int(np.argmin(best.rates))]), 3),
            chosen=weighed.pop(id(best)),
            others=sorted(weighed.values(), key=lambda own: own.luts),
        )


def _allowed_clocks(decoder: StreamDecoder | SetDecoder, order: Order | None) -> list[float]:
    """For a frame of each code."""
    if isinstance(decoder, SetDecoder):
        codes, timings = decoder.codes, [*map(decoder.timing, range(len(decoder.codes)))]
    else:
        codes, timings = [decoder.code], [decoder.timing]
    if order:
        return [code.k / order.rate for code in codes]
    return [timing.interval_for(_USUAL_ITERATIONS) for timing in timings]


def with_encoders(decoder: StreamDecoder | SetDecoder, order: Order | None) -> HardwareOptions:
    """Its options, with as many encoders as keep up. More than the ports can feed are no use."""
    options = decoder.options
    with suppress(EncoderError):
        if isinstance(decoder, SetDecoder):
            plans = SetEncoder(decoder.codes, options).plans
        else:
            plans = [StreamEncoder(decoder.code, options).plan]
        pairs = zip(plans, _allowed_clocks(decoder, order), strict=True)
        most = max(-(-own.clocks // max(int(time), len(own.program.emits))) for own, time in pairs)
        return replace(options, encoders=min(most, MAX_COPIES)) if most > 1 else options
    return options


def encoder_warnings(
    codes: Sequence[Code], clocks: Sequence[int], order: Order | None
) -> list[str]:
    """`clocks` are the encoder's for a frame of each code."""
    rate = min(code.k / own for code, own in zip(codes, clocks, strict=True))
    if not order or rate >= order.rate:
        return []
    return [
        f"the encoder sustains only {three_digits(rate * order.mhz):g} of the {order.mbps:g} "
        "Mbit/s; give it more --encoders, --lanes or --symbols-per-beat"
    ]
