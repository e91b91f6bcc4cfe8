"""A curve from `fer` in words: its table, the causes of its floor, and what to beware of."""

from sim.channel.channel_kinds import CHANNELS
from sim.decoder.spec import DecoderSpec
from sim.results import MORE_ITERATIONS, Cause, Curve, Point
from sim.runs.sequential import TargetTest

Table = tuple[list[str], list[list[str]]]
_CAUSES_SHOWN = 4
_MOST_DRAWN = 8


def _rate(value: float | None, high: float | None) -> str:
    return "" if value is None else f"{value:.2e}" if value else f"< {high:.1e}"


def _interval(low: float | None, high: float | None) -> str:
    return f"{low:.1e} to {high:.1e}" if low else f"0 to {high:.1e}"


def _x_name(curve: Curve) -> str:
    return CHANNELS[curve.channel].x_name


def _row(p: Point) -> list[str]:
    rates = [_rate(p.fer, p.high), _interval(p.low, p.high) + " *" * p.is_wide]
    if p.estimate:
        kind = "unsound estimate" if p.unsound else "unsettled " * p.is_unsettled + "estimate"
        return [f"{p.x:g}", kind, "", *rates, "", "", "", f"{p.seconds:.1f}", ""]
    counts = [f"{p.x:g}", f"{p.frames:,}", f"{p.frame_errors:,}"]
    more = [_rate(p.ber, p.ber_high), f"{p.undetected:,}", f"{p.mean_iterations:.2f}"]
    check = _rate(p.check_fer, p.check_high) + " (disagrees)" * p.disagrees
    return [*counts, *rates, *more, f"{p.seconds:.1f}", check]


def table(curve: Curve) -> Table:
    """A header and rows, for a curve from `fer`."""
    header = [_x_name(curve), "frames", "errors", "FER", "95% interval", "BER", "undetected"]
    header += ["iterations", "seconds", "estimator"][
        : 2 + any(p.check_fer is not None for p in curve.points)
    ]
    return header, [_row(point)[: len(header)] for point in curve.points]


def remedy(cause: Cause, decoder: DecoderSpec | None) -> str:
    """The next step for this decoder. One with tables has been tuned already."""
    if not decoder or not (decoder.message_table or decoder.rescue):
        return cause.remedy
    if cause.kind == "codeword":
        return "lift"
    if cause.more_iterations >= 0.5:
        return "more --rescue" if decoder.rescue else "--rescue"
    if cause.sum_product >= 0.5:
        return "--target-fer" if decoder.rescue else "--rescue"
    return "lift" if decoder.rescue or cause.kind == "waterfall" else "--rescue or lift"


def estimates_table(curve: Curve) -> Table:
    """What stands behind each estimated point, with a row for each of its main causes."""
    header = [_x_name(curve), "proved at least", "kinds seen, at most", "cause", "share"]
    header += [f"{MORE_ITERATIONS}× iterations correct", "sum-product corrects", "remedy"]
    rows = []
    for p in curve.points:
        if p.estimate and p.seen_high is not None:
            lead = [
                f"{p.x:g}",
                f"{p.lower_bound:.1e}" if p.lower_bound else "0",
                f"{p.seen_high:.1e}",
            ]
            for c in (p.causes or ())[:_CAUSES_SHOWN]:
                parts = (f"{part:.0%}" for part in (c.share, c.more_iterations, c.sum_product))
                rows.append([*lead, c.name, *parts, remedy(c, curve.decoder)])
                lead = [""] * len(lead)
            rows += [[*lead, "no failure seen", "", "", "", ""]] * (not p.causes)
    return header, rows


def caveats(curve: Curve) -> list[str]:
    notes = [f"* {text}." for text in dict.fromkeys(p.caveat for p in curve.points) if text]
    if unsettled := [f"{p.x:g}" for p in curve.points if p.is_unsettled]:
        notes.append(
            f"At {', '.join(unsettled)} the estimate has not settled: it rests on a few samples, "
            "and another seed may give a very different value. Raise --effort."
        )
    if capped := max((p.capped or 0 for p in curve.points if p.estimate), default=0):
        notes.append(
            f"Up to {capped:,} of the estimator's searches hit their cap on tries, which makes an "
            "estimate too low. The upper end of its interval still holds."
        )
    return notes


def dominant_causes(curve: Curve) -> list[tuple[float, Cause]]:
    """Each class that can be drawn, with the point at which its share is largest."""
    pairs = [(p.x, cause) for p in curve.points for cause in p.causes or () if cause.example]
    best = {c.name: (x, c) for x, c in sorted(pairs, key=lambda pair: pair[1].share)}
    return sorted(best.values(), key=lambda pair: -pair[1].share)[:_MOST_DRAWN]


def verdict(curve: Curve, point: Point) -> str:
    """Of a curve that tested a target."""
    assert curve.target_fer
    test, frames, errors = TargetTest(curve.target_fer), point.frames, point.frame_errors
    counts = f"{errors:,} error{'s' * (errors != 1)} in {frames:,} frames"
    claim = f"the FER at {CHANNELS[curve.channel].label(point.x)} is"
    if test.passes(frames, errors):
        return f"PASS: {counts} show that {claim} below {test.fer:g}, with 95% confidence."
    if test.refutes(frames, errors):
        return f"FAIL: {counts} show that {claim} above {test.fer:g}."
    return (
        f"FAIL: {counts} do not show that {claim} below {test.fer:g}, nor that it is above. With "
        f"no more errors, a pass takes {test.frames_to_pass(errors):,} frames."
    )
