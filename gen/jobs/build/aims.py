"""What a build is asked to reach, checked before any work is done."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from gen.codes.code import Code
from gen.jobs.build.arithmetic import TuningRequest
from gen.jobs.build.benefit import has_a_gauge
from gen.jobs.build.throughput import Order
from sim.channel.channels import check_gaussian, check_point
from sim.common.errors import InputError
from sim.common.settings import whole_number
from sim.decoder.spec import MAX_ITERATIONS, DecoderSpec, checked_names
from sim.decoder.tables import RESTART
from sim.runs.sequential import checked_target

USUAL_MAX_N = 64


def held_settings(decoder: DecoderSpec | None, hold: Iterable[str] | None) -> dict[str, Any]:
    spec = decoder or DecoderSpec()
    names = sorted(spec.given) if hold is None else checked_names("hold", hold)
    return {name: getattr(spec, name) for name in names}


class Aims(NamedTuple):
    N: int | None
    target_j: int | None
    max_N: int | None
    tuning: TuningRequest | None
    point: float | None
    rescue: int | None
    target_fer: float | None
    order: Order | None

    @property
    def picks_N(self) -> bool:
        """A lifting makes another code, so a target FER picks one only if `max_N` allows it."""
        return not self.N and bool(self.target_j or (self.target_fer and self.max_N))

    @property
    def loss_channel(self) -> str:
        return self.tuning.channel if self.tuning and self.tuning.max_loss else "awgn"

    @property
    def largest_N(self) -> int:
        return self.max_N or USUAL_MAX_N

    def _check_point(self, source: Code, spec: DecoderSpec) -> None:
        if self.point is None:
            if self.target_fer:
                raise InputError("a target FER needs --point, the noise at which it is to hold")
            return
        has_a_use = self.tuning or self.rescue or self.picks_N or (self.N or 1) > 1
        if not (self.order or (has_a_gauge(source, spec) and has_a_use)):
            raise InputError(
                "a point says where min-sum's floor counts, so it needs min-sum, and one of "
                "--tune, --rescue and --N; or else --mbps"
            )
        if self.tuning:
            check_gaussian(self.tuning.channel, "a floor at --point")
        check_point(spec.usual_channel, self.point, 1.0)

    def _check_rescue(self, source: Code, spec: DecoderSpec) -> None:
        if self.tuning and self.tuning.held.get("rescue_tables"):
            raise InputError("rescue_tables suit one arithmetic, so with --tune give --rescue")
        if self.rescue:
            replace(spec, rescue_tables=((self.rescue, RESTART),))
            if not has_a_gauge(source, spec):
                raise InputError("a code without information bits has no failures to rescue")

    def checked(self, source: Code, spec: DecoderSpec) -> "Aims":
        ranges = {"N": (1,), "target_j": (1,), "max_N": (1, 1024), "rescue": (0, MAX_ITERATIONS)}
        whole: dict[str, Any] = {
            name: whole_number(name, value, *span)
            for name, span in ranges.items()
            if (value := getattr(self, name)) is not None
        }
        aims = self._replace(**whole)
        if aims.target_fer is not None:
            aims = aims._replace(target_fer=checked_target(aims.target_fer))
        aims._check_rescue(source, spec)
        aims._check_point(source, spec)
        return aims
