"""Error-rate curves, from any source: the model, an RTL simulation or a board."""

from __future__ import annotations

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from sim import intervals
from sim.errors import InputError
from sim.spec import DecoderSpec

FORMAT = 2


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
    def disagrees(self) -> bool:
        """Whether the floor estimator is further from the simulation than chance explains."""
        if self.check_fer is None or self.check_low is None or self.check_high is None:
            return False
        if self.check_fer < self.fer:
            margin = math.hypot(self.check_high - self.check_fer, self.fer - self.low)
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


def results_dict(curves: Sequence[Curve]) -> dict[str, Any]:
    """The content of `results.json`."""
    plain = [
        asdict(curve)
        | {
            "points": [asdict(point) for point in curve.points],
            "decoder": curve.decoder and curve.decoder.to_dict(),
        }
        for curve in curves
    ]
    needed = max((curve.decoder.stored_format for curve in curves if curve.decoder), default=1)
    return {"format": needed, "curves": plain}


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
            writer.writerow([label, curve.source, curve.channel, *asdict(point).values()])
    return text.getvalue()


def _known(kind: type, stored: dict[str, Any]) -> dict[str, Any]:
    return {field.name: stored[field.name] for field in fields(kind) if field.name in stored}


def curves_from_dict(results: dict[str, Any]) -> list[Curve]:
    """The inverse of `results_dict`."""
    if results["format"] > FORMAT:
        raise InputError(f"it has format {results['format']}, which needs a newer qclift")
    curves = []
    for stored in results["curves"]:
        points = [Point(**_known(Point, point)) for point in stored["points"]]
        decoder = stored["decoder"] and DecoderSpec(**stored["decoder"])
        curves.append(replace(Curve(**_known(Curve, stored)), points=points, decoder=decoder))
    return curves


def load_results(path: Path) -> list[Curve]:
    """Read a `results.json`."""
    try:
        return curves_from_dict(json.loads(Path(path).read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"cannot read results from {path}: {error}") from None
