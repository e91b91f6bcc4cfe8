# amaranth: UnusedElaboratable=no
"""Whether a design fits a board, and if not, which options would."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, takewhile

from boards import sizing
from boards.catalogue import BOARDS, Board, Resources
from boards.project import Project
from gen.hdl.decoder import StreamDecoder
from gen.hdl.engines import as_scheduled, check_order
from gen.hdl.estimate import Estimate, of_logic
from gen.hdl.facts import Timing
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import lane_choices
from gen.hdl.sets.decoder import SetDecoder
from gen.hdl.sets.members import in_hardware_order
from gen.jobs.board.plan import TYPICAL_ITERATIONS
from gen.store.build_dir import Build, ModeBuild
from sim.common.errors import InputError

_HOPELESS = 1.5
"""Estimates are good to about a third, so only beyond this is Yosys not asked."""
_COMFORTABLE = 0.97
_FEWEST_SHARED = 8
_Memories = dict[str, tuple[int, int]]


def _decoder(build: Build, options: HardwareOptions) -> tuple[int, Timing, Estimate, _Memories]:
    """Under these options: its symbols in a beat, its timing, its logic and its memories."""
    code, spec = build.code, build.spec
    if isinstance(build, ModeBuild):
        mode, codes = build.choice.mode, in_hardware_order(build.whole.codes, spec, options)
        shared = SetDecoder(codes, build.whole.spec, options)
        logic = of_logic(*shared.plan.cost.logic())
        return shared.beat_of(mode), shared.timing(mode), logic, shared.memories()
    if options != build.options:
        code = code.with_check_order(check_order(code.base(), code.N, spec, options))
        spec = as_scheduled(code, spec, options)
    own = StreamDecoder(code, spec, options)
    return own.symbols_per_beat, own.timing, of_logic(*own.plan.logic()), own.memories()


def _estimated(
    build: Build, project: Project, board: Board, options: HardwareOptions, units: int | None
) -> Resources:
    symbols, timing, logic, memories = _decoder(build, options)
    plan = replace(project.plan, symbols_per_beat=symbols, units=units or 0)
    if units is None:
        clocks = timing.interval_for(TYPICAL_ITERATIONS)
        plan = plan.keeping_up(clocks, sizing.most_units(board))
    parts = [Resources(logic.lut4, logic.flip_flops, 0), sizing.surroundings(board.family, plan)]
    parts += [sizing.memory_size(board.family, *size) for size in memories.values()]
    return sizing.total(parts)


def _smaller(build: Build) -> Iterator[tuple[str, HardwareOptions]]:
    """The serial decoders that are smaller than the build's, largest first, with their flags."""
    own, widened = build.record.hardware.lanes, (build.options.widening or 1) > 1
    if isinstance(build, ModeBuild):
        most = build.whole.summary.hardware.lanes or 1
        for lanes in takewhile(
            lambda lanes: lanes >= _FEWEST_SHARED, (most >> k for k in count(int(not widened)))
        ):
            yield f"--lanes {lanes}", HardwareOptions(lanes=lanes)
        return
    for lanes in reversed(lane_choices(build.code.base(), build.code.N)):
        if own is None or lanes < own or (lanes == own and widened):
            yield f"--arch serial --lanes {lanes}", HardwareOptions(lanes=lanes)


def _remedies(build: Build, project: Project) -> list[str]:
    def fits(board: Board, options: HardwareOptions, units: int | None) -> bool:
        try:
            used = _estimated(build, project, board, options, units)
        except InputError:  # A set of codes cannot be folded without limit.
            return False
        return sizing.fullness(board, used) <= _COMFORTABLE

    here, remedies = project.board, []
    if project.plan.encoder_core and fits(here, build.options, project.plan.units):
        return ["leave --encoder out"]
    for units, more in ((None, ""), (0, " and pass --noise-units 0 here")):
        if flags := next((f for f, options in _smaller(build) if fits(here, options, units)), None):
            remedies.append(f"build it with {flags}{more}")
            break
    fewer = (units for units in (1, 0) if units < project.plan.units)
    if (least := next((u for u in fewer if fits(here, build.options, u)), None)) is not None:
        remedies.append(f"pass --noise-units {least} for {'a slower' if least else 'no'} tester")
    others = [name for name, b in BOARDS.items() if b != here and fits(b, build.options, None)]
    return remedies + [f"use --board {name}" for name in others[:1]]


def refusal(build: Build, project: Project, used: Resources, how: str) -> InputError:
    needs = [
        f"{need:,} of {room:,} {name}"
        for need, room, name in zip(
            used, project.board.capacity, ("LUTs", "flip-flops", "block RAMs"), strict=True
        )
    ]
    remedies = _remedies(build, project)
    advice = f"to fit, {', or '.join(remedies)}" if remedies else "no --lanes would fit either"
    return InputError(
        f"the design does not fit the {project.board.part}: {how} {', '.join(needs)}; {advice}"
    )


def check_estimate(build: Build, project: Project) -> None:
    used = _estimated(build, project, project.board, build.options, project.plan.units)
    if sizing.fullness(project.board, used) > _HOPELESS:
        raise refusal(build, project, used, "it would take about")


def check_synthesised(build: Build, project: Project, used: Resources) -> None:
    if any(need > room for need, room in zip(used, project.board.capacity, strict=True)):
        raise refusal(build, project, used, "Yosys counts")
