"""Tries lanes, blocks in a clock and decoders, from the fewest lanes in all that could be enough.

Options that are given stay as they are. Rates are in message bits a clock.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count
from statistics import fmean

from gen.hdl.decoder import StreamDecoder
from gen.hdl.options import MAX_BLOCKS_PER_CLOCK, MAX_COPIES, MAX_SYMBOLS_PER_BEAT, HardwareOptions
from gen.hdl.ordering.offers import Maker, Offer
from sim.common.errors import InputError

_BANK_LANES, _DECODER_LANES, _FOLDING_LANES = 2, 2, 6
"""A bank's control costs about as much as this many lanes, and so on."""
_REACH, _MOST_FOUND = 1.4, 7
"""Once a design is enough, others are planned up to this many times its bulk, and so many."""
_COUNTING_WORK, _BANK_WORK = 1200, 25
"""In lanes, which take about 10 ms each: for all netlists, and for each bank beside its lanes."""
_DOUBT = 1.05
"""A design that the formula puts within this of the first is counted whatever that takes."""
_GAIN = 1.03
"""If one more decoder gained less than this, no further one is tried."""
_PORT_SHARE = 0.8
"""Of a frame's time, for ports that are made wider."""


def _banks(options: HardwareOptions) -> int:
    return options.widening or 1


class Search:
    def __init__(self, maker: Maker, given: HardwareOptions) -> None:
        self._maker, self._given = maker, given
        self._offers: dict[HardwareOptions, Offer | None] = {}
        self._too_narrow: set[int | None] = set()
        """Lanes whose ports cannot carry the rate."""
        self._full = max(code.Z * code.N for code in maker.codes)
        self._passes = [fmean(own) + 1 for own in maker.iterations]

    @property
    def offers(self) -> list[Offer]:
        """All that it has planned."""
        return [*filter(None, self._offers.values())]

    def _bulk(self, options: HardwareOptions) -> float:
        """A size that needs no plan."""
        lanes = options.lanes or self._full
        ports = _FOLDING_LANES * (lanes < self._full) + _DECODER_LANES * (options.decoders or 1)
        return _banks(options) * (lanes + _BANK_LANES) + ports

    def _offer(self, options: HardwareOptions) -> Offer | None:
        if options not in self._offers:
            self._offers[options] = None
            with suppress(InputError):
                self._offers[options] = self._maker.offer(options)
        return self._offers[options]

    def _ideal(self, lanes: Sequence[int], blocks: int) -> tuple[float, float]:
        """The rate of one decoder that never stalls, and of ports that take a word in a clock."""
        decoding, ports = [], []
        for code, own, passes in zip(self._maker.codes, lanes, self._passes, strict=True):
            steps = -(-code.graph.check_degrees // blocks)
            decoding.append(code.k * own / steps.sum() / passes)
            ports.append(code.k * own / code.n)
        return min(decoding), min(ports)

    @cached_property
    def _shapes(self) -> list[tuple[HardwareOptions, float, float]]:
        """Each with its ideal rates, but for those whose last bank adds nothing."""
        given, maker, shapes = self._given, self._maker, []
        degree = max(int(code.graph.check_degrees.max()) for code in maker.codes)
        every = range(1, min(degree, MAX_BLOCKS_PER_CLOCK) + 1)
        for lanes in [given.lanes] if given.lanes else maker.lane_choices:
            best, used = 0.0, [maker.lanes_of(code, lanes) for code in maker.codes]
            for blocks in [given.blocks_per_clock] if given.blocks_per_clock else every:
                rate, ports = self._ideal(used, blocks)
                if rate > best:
                    shapes.append(
                        (replace(given, lanes=lanes, blocks_per_clock=blocks), rate, ports)
                    )
                best = max(best, rate)
        return shapes

    def could_reach(self, rate: float) -> bool:
        """Quickly: False only if nothing does."""
        if self._given.arch != "serial":
            return self._maker.offer(self._given).rate >= rate
        copies = self._given.decoders or MAX_COPIES
        return any(min(copies * own, ports) >= rate for _, own, ports in self._shapes)

    def _starts(self, rate: float) -> Iterator[HardwareOptions]:
        given = self._given
        for shape, own, ports in self._shapes:
            copies = given.decoders or math.ceil(rate / own)
            if copies > MAX_COPIES or min(copies * own, ports) < rate:
                continue
            options = replace(shape, decoders=copies)
            if options.widening == 1 and not given.widening:
                yield replace(given, lanes=shape.lanes)
                if shape.lanes == self._full:
                    continue
            yield options

    def _with_ports_for(self, offer: Offer, rate: float) -> HardwareOptions | None:
        """None if wider ports would not help, or may not be had."""
        options, codes = offer.options, self._maker.codes
        if options.symbols_per_beat or options.stream_width or not options.widening:
            return None
        lanes = options.lanes or 1
        chunks = _PORT_SHARE * lanes * min(code.k / code.n for code in codes) / rate - 1
        symbols = min(math.ceil(lanes / max(int(chunks), 1)), MAX_SYMBOLS_PER_BEAT)
        if symbols <= offer.core.symbols_per_beat:
            return None
        core = self._maker.offer(replace(options, symbols_per_beat=symbols)).core
        # A transposer's own beat needs no gearbox.
        symbols = core.plan.word_symbols if isinstance(core, StreamDecoder) else symbols
        wider = symbols > offer.core.symbols_per_beat
        return replace(options, symbols_per_beat=symbols) if wider else None

    def _remedies(self, offer: Offer, rate: float) -> Iterator[HardwareOptions]:
        options, copies = offer.options, offer.options.decoders or 1
        if offer.ports_rate < rate / _PORT_SHARE and (wider := self._with_ports_for(offer, rate)):
            yield wider
        elif offer.ports_rate < rate and options.widening:
            self._too_narrow.add(options.lanes)
        fewer = self._offers.get(replace(options, decoders=max(copies - 1, 1)))
        gains = copies == 1 or not fewer or offer.rate > _GAIN * fewer.rate
        if not self._given.decoders and copies < MAX_COPIES and gains:
            yield replace(
                options, blocks_per_clock=options.blocks_per_clock or 1, decoders=copies + 1
            )

    def _enough(self, rate: float) -> list[Offer]:
        found: list[Offer] = []
        order, seen, least = count(), set[HardwareOptions](), math.inf
        waiting = sorted((self._bulk(own), next(order), own) for own in self._starts(rate))
        while waiting and waiting[0][0] <= _REACH * least and not found[_MOST_FOUND:]:
            bulk, _, options = heapq.heappop(waiting)
            if options in seen or options.lanes in self._too_narrow:
                continue
            seen.add(options)
            if (offer := self._offer(options)) and offer.rate >= rate:
                found, least = [*found, offer], min(least, bulk)
            elif offer:
                for own in self._remedies(offer, rate):
                    heapq.heappush(waiting, (self._bulk(own), next(order), own))
        return found

    def fastest(self) -> Offer:
        """It raises if the given options allow no decoder at all."""
        given = self._given
        copies, shapes = (
            given.decoders or MAX_COPIES,
            self._shapes if given.arch == "serial" else [],
        )
        # Of equals, the widest is the quickest to plan.
        ranked = sorted(
            shapes, key=lambda own: (-min(copies * own[1], own[2]), -(own[0].lanes or 0))
        )
        for shape, own, ports in ranked:
            decoders = given.decoders or min(math.ceil(2 * ports / own), MAX_COPIES)
            if offer := self._offer(replace(shape, decoders=decoders)):
                if wider := self._with_ports_for(offer, ports):
                    self._offer(wider)
                return max(self.offers, key=lambda each: each.rate)
        offer = self._offers[given] = self._maker.offer(given)
        return offer

    def candidates(self, rate: float) -> list[Offer]:
        """Those that are enough, from the smallest by the formula."""
        found = self._enough(rate) if self._given.arch == "serial" else []
        found = found or [offer for offer in [self.fastest()] if offer.rate >= rate]
        return sorted(found, key=lambda offer: offer.rough_luts)

    def _with_fewer_frames(self, offer: Offer, rate: float) -> Offer:
        """Time to spare can pay for stalls, and each frame less saves memory."""
        if offer.interleave > 1 and offer.options.arch == "serial" and not self._given.interleave:
            frames = min(math.ceil(offer.interleave * rate / offer.rate), offer.interleave - 1)
            tries = (
                replace(offer.options, interleave=own) for own in range(frames, offer.interleave)
            )
            fewer = (own for own in map(self._offer, tries) if own and own.rate >= rate)
            return next(fewer, offer)
        return offer

    def smallest(self, rate: float) -> tuple[Offer, list[Offer]] | None:
        """With all that were counted from their netlists."""
        if not (found := self.candidates(rate)):
            return None
        # The formula errs most between widths, so the best of each goes first.
        widths = {offer.options.lanes: offer for offer in reversed(found)}
        counted, work = list[Offer](), 0
        for offer in sorted(found, key=lambda own: widths[own.options.lanes] is not own):
            more = _banks(offer.options) * ((offer.options.lanes or 0) + _BANK_WORK)
            close = not counted[2:] and offer.rough_luts <= _DOUBT * found[0].rough_luts
            if close or work + more <= _COUNTING_WORK:
                counted, work = [*counted, offer], work + more
        best = min(counted, key=lambda own: own.luts)
        if (leaner := self._with_fewer_frames(best, rate)) is not best:
            counted.insert(0, leaner)
        return min(counted, key=lambda own: own.luts), counted

    def survey(self, rate: float) -> None:
        """Plan one design for half this rate and one for twice it, to compare with."""
        for own in (rate / 2, 2 * rate) * (self._given.arch == "serial"):
            if starts := [s for s in self._starts(own) if s.lanes not in self._too_narrow]:
                self._offer(min(starts, key=self._bulk))
