"""What a build is asked to reach, checked before any work is done."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from gen.codes.code import Code
from gen.jobs.build.arithmetic import TuningRequest
from gen.jobs.build.benefit import has_a_gauge
from sim.channel.channels import check_point
from sim.common.errors import InputError
from sim.common.settings import whole_number
from sim.decoder.spec import DecoderSpec, checked_names


def held_settings(decoder: DecoderSpec | None, hold: Iterable[str] | None) -> dict[str, Any]:
    spec = decoder or DecoderSpec()
    names = sorted(spec.given) if hold is None else checked_names("hold", hold)
    return {name: getattr(spec, name) for name in names}


class Aims(NamedTuple):
    N: int | None
    target_j: int | None
    max_N: int
    tuning: TuningRequest | None
    point: float | None

    @property
    def picks_N(self) -> bool:
        return bool(self.target_j and not self.N)

    def checked(self, source: Code, spec: DecoderSpec) -> "Aims":
        aims = self._replace(
            N=None if self.N is None else whole_number("N", self.N, 1),
            target_j=None if self.target_j is None else whole_number("target_j", self.target_j, 1),
            max_N=whole_number("max_N", self.max_N, 1, 1024),
        )
        if aims.point is not None:
            if not has_a_gauge(source, spec) or not (aims.picks_N or (aims.N or 1) > 1):
                raise InputError(
                    "a point says where min-sum's floor counts, so it needs min-sum and --N"
                )
            check_point(spec.usual_channel, aims.point, 1.0)
        return aims
