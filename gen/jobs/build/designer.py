"""Code design for one piece of hardware, whose order of checks the layered guarantees rest on."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gen.codes.code import Code
from gen.design.analysis import QUICK, Analysis, analyze_code
from gen.design.facts import ProtographFacts
from gen.design.harm.set_floor import FloorGauge
from gen.design.lifting.methods import (
    Finish,
    check_method,
    design_lifting,
    draft_of_protograph,
    spaces_of,
)
from gen.design.lifting.target import least_lifting, outlook
from gen.design.proof.known import Known
from gen.design.structure.symmetry import symmetry_of
from gen.hdl.engines import as_scheduled, check_order
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import modest_lanes
from gen.hdl.order.renumbering import renumbered
from gen.jobs.protograph import first_step, protograph_facts
from sim.common.errors import InputError
from sim.common.progress import Progress, silent
from sim.decoder.spec import SCHEDULES, DecoderSpec


def _with_smaller_shifters(code: Code) -> Code:
    """Shrink the shifters, but keep an index for each block: proofs are Z times faster with it."""
    if symmetry_of(code).outer == 1:
        return renumbered(code)
    order = np.arange(code.block_shape[0])
    protograph = replace(code, Z=1, indices=code.indices[:, :1], check_order=order)
    return code.lift(code.N, renumbered(protograph).indices)


@dataclass(frozen=True)
class Designer:
    source: Code
    spec: DecoderSpec
    options: HardwareOptions
    method: str = "search"
    keep_qc: bool = False
    seed: int = 0
    effort: float = 1.0
    progress: Progress = silent
    gauge: FloorGauge | None = None
    """With it, the search is for the lowest floor and not for J."""
    known: Known = field(default_factory=Known)

    @property
    def base(self) -> Code:
        return self.source.flattened() if self.source.N > 1 else self.source

    def options_for(self, code: Code) -> HardwareOptions:
        return self.options

    def _in_hardware_order(self, code: Code, N: int) -> Code:
        return code.with_check_order(check_order(code.base(), N, self.spec, self.options_for(code)))

    def start(self, N: int) -> Code:
        """The code to lift N times. It raises if no hardware could be made of the result."""
        if N == 1 and not self.keep_qc:
            return self._in_hardware_order(self.source, self.source.N)
        self.base.check_degree(N)
        if self.keep_qc:
            (space,) = spaces_of(self.base, N, keep_qc=True)
            # Equal indices would have symmetries, and so lane counts, that the result has not.
            like = space.lift(space.drawn(np.random.default_rng(0)))
            self._in_hardware_order(space.finished(like)[0], 1)
            return self.base
        return self._in_hardware_order(self.base, N)

    def spec_for(self, code: Code) -> DecoderSpec:
        """With the layers of the hardware, for a code that is in its order."""
        return as_scheduled(code, self.spec, self.options_for(code))

    def _allows(self, N: int) -> bool:
        try:
            self.start(N)
        except InputError:
            return False
        return True

    def degrees(self, max_N: int) -> list[int]:
        """Those that the hardware allows. It raises if there is none."""
        degrees = [N for N in range(1, max_N + 1) if self._allows(N)]
        if not degrees:
            self.start(max_N)
        return degrees

    def _rows_in_search(self, N: int) -> int:
        """With `keep_qc` the hardware's layers depend on the result, so these stand in."""
        return 1

    def design(self, N: int) -> Code:
        code = self.start(N)
        if N > 1:
            names = ("method", "keep_qc", "gauge", "seed", "effort")
            settings = {name: getattr(self, name) for name in names}
            if self.keep_qc:
                spec = replace(self.spec, layer_rows=self._rows_in_search(N))
            else:
                spec = self.spec_for(code.lift(N, 0))
            finish = Finish(_with_smaller_shifters, self.known)
            code = design_lifting(code, N, spec, **settings, progress=self.progress, finish=finish)
        return self._in_hardware_order(code, 1) if self.keep_qc else code

    def draft(self, N: int) -> Code:
        """A quick lifting that is much like the real one, to tune the decoder on."""
        return self.design(N) if self.method == "random" else self._quick_design(N)

    def _quick_design(self, N: int) -> Code:
        return replace(self, method="ies", effort=self.effort / 4).design(N)

    def degree_to_tune_on(self, max_N: int) -> int:
        """While N is still to be picked."""
        return 1

    def at_random(self, N: int, draw: int) -> Code:
        """The same for every design of this seed, and for none of them its own."""
        seed = int(np.random.default_rng([self.seed, draw]).integers(1 << 62))
        code = design_lifting(
            self.start(N), N, self.spec, method="random", keep_qc=self.keep_qc, seed=seed
        )
        return self._in_hardware_order(code, 1) if self.keep_qc else code

    def for_target(self, target: int, max_N: int) -> tuple[int, Code, str | None]:
        """The least degree found, its code, and what stands in the way if that is known."""
        degrees = self.degrees(max_N)
        self.progress("Finding the least promising N", None)
        aim = outlook(self.base, self.spec, target, degrees, self.keep_qc, self.effort)
        N, code = least_lifting(
            self.design, self.spec_for, aim, degrees, self.effort, self.progress
        )
        return N, code, aim.obstacle

    def analyze_base(self, N: int, share: float) -> Analysis | None:
        """The code that was lifted N times, if any, under the same layers of base checks."""
        if N == 1:
            return None
        rows = 1 if self.keep_qc else max(self.spec.layer_rows // N, 1)
        unlifted = replace(self, spec=replace(self.spec, layer_rows=rows))
        return unlifted.analyze(self.start(N), share, "base code")

    def protograph_facts(self) -> ProtographFacts | None:
        return None

    def analyze(self, code: Code, share: float, label: str) -> Analysis:
        def progress(step: str, fraction: float | None) -> None:
            self.progress(f"{step} ({label})", fraction)

        effort = self.effort * share
        return analyze_code(
            code,
            self.spec,
            SCHEDULES[::-1],
            QUICK,
            effort=effort,
            progress=progress,
            known=self.known,
        )


@dataclass(frozen=True, kw_only=True)
class ProtographDesigner(Designer):
    """N is the size of the circulants, and there is no base code to decode."""

    given: Code
    """The user's protograph, of which `source` is the prelift."""

    def options_for(self, code: Code) -> HardwareOptions:
        """Its circulants are often too large to be the lanes."""
        if self.options.arch == "serial" and not self.options.lanes:
            return replace(self.options, lanes=modest_lanes(code, 1))
        return self.options

    def _rows_in_search(self, N: int) -> int:
        """Whole block rows keep the symmetry of sums."""
        return N if self.source.block_counts.max() > 1 else 1

    def _quick_design(self, N: int) -> Code:
        draft = draft_of_protograph(self.start(N), N, self.seed, self.effort, self.progress)
        return self._in_hardware_order(draft, 1)

    def degree_to_tune_on(self, max_N: int) -> int:
        return self.degrees(max_N)[-1]

    def analyze_base(self, N: int, share: float) -> None:
        return None

    def protograph_facts(self) -> ProtographFacts:
        return protograph_facts(self.given, self.source)


def designer_for(designer: Designer, prelift: int, *, lifts: bool) -> Designer:
    """The kind that suits its source."""
    check_method(designer.method, designer.source)
    options, usual = designer.options, designer.source.conventions.lanes
    if usual and options.arch == "serial" and not (options.lanes or lifts):
        designer = replace(designer, options=replace(options, lanes=usual))
    if protograph := first_step(designer.source, prelift, designer.seed):
        own: dict[str, Any] = {"source": protograph, "keep_qc": True, "given": designer.source}
        return ProtographDesigner(**vars(designer) | own)
    return designer
