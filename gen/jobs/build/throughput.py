# amaranth: UnusedElaboratable=no
"""The stages of `build` that fit the hardware to a throughput, and the encoder to the decoder."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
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
from sim.runs.iterations import cautious_run, frames_for, iteration_counts
from sim.runs.link import Link

_RUN = 2048
"""The frames by which a decoder is timed."""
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
            if isinstance(value, bool) or not (
                isinstance(value, Real) and 1e-6 < float(value) < 1e9
            ):
                raise InputError(f"{name} must be a positive number, not {value!r}")
        return None if mbps is None else cls(float(mbps), float(mhz), point)

    @property
    def rate(self) -> float:
        """In message bits a clock."""
        return self.mbps / self.mhz


class _Runs(NamedTuple):
    """For each code: the iterations of a run of frames, and their simulated mean."""

    iterations: list[list[int]]
    means: list[float]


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

    def _runs(self) -> _Runs:
        if (x := self.order.point) is None:
            limits = [spec.iteration_limit for _, spec in self.members]
            return _Runs([[limit] * _RUN for limit in limits], [*limits])
        frames = frames_for(sum(code.graph.edges for code, _ in self.members))
        rng = np.random.default_rng(self.seed)
        links = (Link.of(c.graph, s, s.usual_channel, c.encoder) for c, s in self.members)
        counts = [iteration_counts(link, x, frames, rng) for link in links]
        means = [float(own @ np.arange(len(own)) / frames) for own in counts]
        return _Runs([cautious_run(own, _RUN, rng) for own in counts], means)

    def _search(self, runs: list[list[int]], *, reorders: bool) -> Search:
        maker: type[Maker] = SetMaker if self.several else OwnMaker
        codes, spec = [code for code, _ in self.members], self.members[0].like
        return Search(maker(codes, spec, runs, reorders), self.given)

    def _refusal(self, fastest: Offer, when: str, more: str = "") -> InputError:
        order, slowest = self.order, self.members[int(np.argmin(fastest.rates))].code
        most, code = three_digits(fastest.rate * order.mhz), f" on {slowest.name}"
        return InputError(
            f"no decoder with these flags sustains {order.mbps:g} Mbit/s at {order.mhz:g} MHz "
            f"{when}: the most is {most:g}{code * self.several}, with "
            f"{design_in_words(self._weighed(fastest, 0, rough=True))}{more}"
        )

    def _when(self, runs: _Runs) -> str:
        if self.order.point is None:
            return f"at the limit of {runs.means[0]} iterations (--point counts the mean)"
        return f"at a mean of {max(runs.means):.2f} iterations"

    def check(self) -> None:
        """Raise now, if no tuning could make the order possible."""
        if self.order.point is None:
            runs = self._runs()
            search, when = self._search(runs.iterations, reorders=True), self._when(runs)
        else:
            search = self._search([[0] * _RUN] * len(self.members), reorders=True)
            when = "even if frames need no iteration"
        if not search.could_reach(self.order.rate):
            raise self._refusal(search.fastest(), when)

    def lanes(self) -> int | None:
        """For a code whose decoding depends on them, so that they must be known before tuning."""
        search = self._search(self._runs().iterations, reorders=True)
        return (search.candidates(self.order.rate) or [search.fastest()])[0].options.lanes

    def _weighed(self, offer: Offer, luts: float, *, rough: bool) -> Weighed:
        options = offer.options
        return Weighed(
            lanes=options.lanes,
            blocks_per_clock=options.blocks_per_clock or 1,
            decoders=options.decoders or 1,
            interleave=offer.interleave,
            symbols_per_beat=offer.core.symbols_per_beat,
            mbps=math.floor(1e6 * offer.rate * self.order.mhz + 1e-3) / 1e6,
            luts=round(luts),
            rough=rough,
        )

    def settle(self) -> tuple[HardwareOptions, Throughput]:
        """Among the designs that decode exactly as the members do."""
        order, runs, spec = self.order, self._runs(), self.members[0].like
        search = self._search(runs.iterations, reorders=False)
        if not (found := search.smallest(order.rate)):
            # Tuning may have taken long, and these flags save doing it again.
            flags = arithmetic_flags(spec).replace("\\\n", "") if spec.tables else ""
            kept = flags and f"; its arithmetic is {flags}"
            raise self._refusal(search.fastest(), self._when(runs), kept)
        best, counted = found
        search.survey(order.rate)
        weighed = {id(own): self._weighed(own, own.luts, rough=False) for own in counted}
        for own in search.offers:
            like = next((c for c in counted if c.options.lanes == own.options.lanes), best)
            luts = own.rough_luts * like.luts / like.rough_luts
            weighed.setdefault(id(own), self._weighed(own, luts, rough=True))
        return best.options, Throughput(
            **order._asdict(),
            channel=None if order.point is None else spec.usual_channel,
            iterations=round(runs.means[int(np.argmin(best.rates))], 3),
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
