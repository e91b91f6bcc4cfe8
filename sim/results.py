"""Error-rate curves, from any source: the model, an RTL simulation or a board."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar

from sim.channel.channel_kinds import BINARY_CHANNELS
from sim.common import intervals
from sim.common.errors import InputError
from sim.common.files import parsed_json
from sim.decoder.spec import DecoderSpec

FORMAT = 7
MORE_ITERATIONS = 4
"""The factor on the iteration limit with which a failure is tried again."""
_WIDE = 3


@dataclass(frozen=True, kw_only=True)
class Cause:
    """One class of the failures behind an estimate."""

    kind: str
    """A "codeword", a trapping "set", "saturation", the "waterfall", or all the "other" classes."""
    a: int | None
    b: int | None
    """The wrong bits, and the checks that they leave odd."""
    share: float
    more_iterations: float
    """The part of its failures that `MORE_ITERATIONS` times the limit corrects."""
    sum_product: float
    """The part that sum-product corrects within the limit."""
    example: list[int]

    @property
    def name(self) -> str:
        if self.kind == "codeword":
            return f"codeword of weight {self.a}"
        return self.kind if self.a is None else f"({self.a},{self.b}) {self.kind}"

    @property
    def remedy(self) -> str:
        if self.more_iterations >= 0.5:
            return "more iterations"
        if self.sum_product >= 0.5:
            return "tune or lift" if self.kind in ("set", "codeword") else "tune"
        return "lift"


@dataclass(frozen=True, kw_only=True)
class Point:
    """One noise level. Each `low` and `high` bound a 95% interval; None means not measured."""

    x: float
    frames: int
    frame_errors: int
    fer: float
    low: float
    high: float
    seconds: float = 0.0
    estimate: bool = False
    """Whether `fer` comes from a floor estimator. Such a point counts no frames."""
    bit_errors: int | None = None
    ber: float | None = None
    """Over the information bits."""
    ber_low: float | None = None
    ber_high: float | None = None
    message_errors: int | None = None
    """Frames with a wrong information bit."""
    undetected: int | None = None
    """Frames that were decoded to another codeword."""
    undetected_low: float | None = None
    undetected_high: float | None = None
    mean_iterations: float | None = None
    mean_iterations_low: float | None = None
    mean_iterations_high: float | None = None
    check_fer: float | None = None
    """At a simulated point: what the floor estimator gives there."""
    check_low: float | None = None
    check_high: float | None = None
    seen_high: float | None = None
    """This and the rest are about the estimator's answer. `high` allows for kinds of failure that
    it never saw, and `seen_high` does not."""
    lower_bound: float | None = None
    """Proved."""
    capped: int | None = None
    caveat: str | None = None
    causes: Sequence[Cause] | None = None
    unsound: bool | None = None
    """True if a release whose intervals allowed for too little saved it."""

    @classmethod
    def counted(cls, x: float, frames: int, frame_errors: int, **more: Any) -> Point:
        """A point from counts. `more` sets other fields.

        >>> Point.counted(0.01, 2000, 5, seconds=0.1).fer
        0.0025
        """
        frames, errors = int(frames), int(frame_errors)
        fer, low, high = intervals.proportion(errors, frames)
        if more.get("undetected") is not None:
            bounds = intervals.proportion(more["undetected"], frames)
            more |= {"undetected_low": bounds.low, "undetected_high": bounds.high}
        return cls(x=x, frames=frames, frame_errors=errors, fer=fer, low=low, high=high, **more)

    @property
    def is_wide(self) -> bool:
        """Whether it is an estimate whose `high` lies far above all that its samples showed."""
        return self.estimate and self.high > _WIDE * (self.seen_high or 0) and not self.unsound

    @property
    def is_unsettled(self) -> bool:
        """Whether it is an estimate that rests on a few heavy samples, so another may differ."""
        sound = self.estimate and not self.unsound
        return sound and intervals.is_unsettled(self.low, self.seen_high or 0)

    @property
    def disagrees(self) -> bool:
        """Whether the floor estimator is further from the simulation than chance explains."""
        if self.check_fer is None or self.check_low is None or self.check_high is None:
            return False
        if self.check_fer < self.fer:
            margin = math.hypot(
                (self.seen_high or self.check_high) - self.check_fer, self.fer - self.low
            )
        else:
            margin = math.hypot(self.check_fer - self.check_low, self.high - self.fer)
        # Two 95% margins, or chance would raise an alarm on most curves.
        return abs(self.check_fer - self.fer) > 2 * margin


@dataclass(frozen=True, kw_only=True)
class Curve:
    label: str
    channel: str
    points: Sequence[Point]
    source: str = "model"
    """Anything else, such as "rtl" or "board", is drawn as open markers without a line."""
    decoder: DecoderSpec | None = None
    n: int | None = None
    k: int | None = None
    rate: float | None = None
    j: int | None = None
    n_j: float | None = None
    """With `j`, the asymptote N_J·ε^J of a hard-decision decoder."""
    n_j_exact: bool = True
    """False if `j` and `n_j` are estimates."""
    unsound: bool | None = None
    """True if `j` and `n_j` rest on the min-sum proof of formats 1 and 2."""
    target_fer: float | None = None
    passed: bool | None = None
    """With `target_fer`: whether the simulation showed every point to be below it."""
    painter: ClassVar[Callable[[Sequence[Curve]], bytes] | None] = None
    """Makes a PNG. The package that can draw sets it."""

    def _repr_png_(self) -> bytes | None:
        return Curves([self])._repr_png_()


class Curves(list[Curve]):
    """A list that a notebook shows as one plot."""

    def _repr_png_(self) -> bytes | None:
        alike = len({curve.channel for curve in self}) == 1
        return Curve.painter(self) if Curve.painter and alike else None


_SINCE_FORMAT_3 = ("seen_high", "lower_bound", "capped", "caveat", "causes", "unsound")
_LEFT_OUT_IF_NONE = (*_SINCE_FORMAT_3, "target_fer", "passed")


def _plain(record: Point | Curve) -> dict[str, Any]:
    pairs = asdict(record).items()
    return {key: value for key, value in pairs if value is not None or key not in _LEFT_OUT_IF_NONE}


def _format_of(curve: Curve) -> int:
    """The first that can hold it. Only from format 3 on are J and estimates taken as sound."""
    claims = any(p.estimate or p.check_fer is not None for p in curve.points)
    least = 3 if claims or curve.j is not None else 1
    least = least if curve.channel in ("bsc", "awgn") else 5
    least = 6 if curve.target_fer else least
    least = least if curve.channel in BINARY_CHANNELS else 7
    return max(least, curve.decoder.stored_format if curve.decoder else 1)


def results_dict(curves: Sequence[Curve]) -> dict[str, Any]:
    """The content of `results.json`."""
    plain = [
        _plain(curve)
        | {
            "points": [*map(_plain, curve.points)],
            "decoder": curve.decoder and curve.decoder.to_dict(),
        }
        for curve in curves
    ]
    return {"format": max(map(_format_of, curves), default=1), "curves": plain}


def results_json(curves: Sequence[Curve]) -> str:
    return json.dumps(results_dict(curves), indent=1, allow_nan=False) + "\n"


def results_csv(curves: Sequence[Curve]) -> str:
    """One row for each point."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["code", "source", "channel", *(field.name for field in fields(Point))])
    for curve in curves:
        # A spreadsheet would run a name that starts like a formula.
        label = "'" * curve.label.startswith(tuple("=+-@\t\r")) + curve.label
        for point in curve.points:
            shares = "; ".join(f"{c.name}: {c.share:.3f}" for c in point.causes or ())
            values = vars(point) | {"causes": shares}
            writer.writerow([label, curve.source, curve.channel, *values.values()])
    return text.getvalue()


def _known(kind: type, stored: dict[str, Any]) -> dict[str, Any]:
    return {field.name: stored[field.name] for field in fields(kind) if field.name in stored}


def _point(stored: dict[str, Any]) -> Point:
    causes = stored.get("causes") and [Cause(**_known(Cause, cause)) for cause in stored["causes"]]
    return replace(Point(**_known(Point, stored)), causes=causes)


def _with_old_claims_marked(curve: Curve) -> Curve:
    points = [
        replace(p, unsound=True) if p.estimate or p.check_fer is not None else p
        for p in curve.points
    ]
    by_ties = curve.decoder is not None and not curve.decoder.form.treats_words_alike
    doubtful = curve.j is not None and (by_ties or not curve.n_j_exact)
    marks: dict[str, Any] = {"unsound": True, "n_j_exact": False} if doubtful else {}
    return replace(curve, points=points, **marks)


def curves_from_dict(results: dict[str, Any]) -> list[Curve]:
    """The inverse of `results_dict`."""
    if results["format"] > FORMAT:
        raise InputError(f"it has format {results['format']}, which needs a newer qclift")
    curves = []
    for stored in results["curves"]:
        points = [*map(_point, stored["points"])]
        decoder = stored["decoder"] and DecoderSpec(**stored["decoder"])
        curves.append(replace(Curve(**_known(Curve, stored)), points=points, decoder=decoder))
    return curves if results["format"] >= 3 else [*map(_with_old_claims_marked, curves)]


def load_results(path: Path) -> list[Curve]:
    """Read a `results.json`."""
    try:
        return curves_from_dict(parsed_json(Path(path).read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"cannot read results from {path}: {error}") from None
