"""The counts of a `verify` run."""

from typing import Any

from gen.jobs.verify.files import Failure
from hdl_tests.c_model import CModel
from hdl_tests.run import Comparison, Compiled
from sim.common.progress import Progress

_COUNTS = ("frames", "mismatches", "rtl_frame_errors", "model_frame_errors")


class Campaign:
    """Runs frames, and keeps a count for each group of them and the first mismatch."""

    def __init__(
        self, simulation: Compiled[Any], seed: int, progress: Progress, c_model: CModel | str
    ) -> None:
        """The `c_model` gets the same frames, unless it is only a reason why there is none."""
        self._c_model = c_model
        self.simulation, self._seed, self._progress = simulation, seed, progress
        self.planned = 0
        self.groups: dict[str, dict[str, Any]] = {}
        self.failure: Failure | None = None

    def total(self, count: str) -> int:
        return sum(group[count] for group in self.groups.values())

    def run(self, frames: Any, group: str | None = None) -> Comparison:
        before, ports = self.total("frames"), self.simulation.ports

        def report(done: float) -> None:
            share = (before + done * len(frames)) / self.planned
            self._progress(f"Simulating {ports.source}", share)

        report(0)
        result = self.simulation.compare(frames, self._seed + before, report)
        if isinstance(self._c_model, CModel):
            for examiner, own in self.simulation.by_code(frames):
                self._c_model.check(examiner, own)
        if result.cause and not self.failure:
            self.failure = Failure(ports.core, before, frames, result)
        for kind in dict.fromkeys(frames.kinds):
            rows = frames.kinds == kind
            counts = self.groups.setdefault(group or kind, dict.fromkeys(_COUNTS, 0))
            flags = (rows, result.mismatched, result.rtl_wrong, result.model_wrong)
            for name, flag in zip(_COUNTS, flags, strict=True):
                counts[name] += int(flag[rows].sum())
        return result


def report_of(campaigns: list[Campaign]) -> dict[str, Any]:
    """The first campaign's counts, but the mismatches of all."""
    report: dict[str, Any] = {count: campaigns[0].total(count) for count in _COUNTS}
    report["groups"] = [{"name": name} | counts for name, counts in campaigns[0].groups.items()]
    report |= {"mismatches": sum(each.total("mismatches") for each in campaigns)}
    report["noiseless_errors"] = campaigns[0].groups.get("noiseless", {}).get("rtl_frame_errors", 0)
    report |= {"decoder": None, "encoder": None}
    for each in campaigns:
        report[each.simulation.ports.core] = {count: each.total(count) for count in _COUNTS[:2]}
    return report
