"""How often a serial decoder takes a frame, where its buffers and not its passes decide that.

A context can take a frame only as its pass begins, so a frame that arrives a clock late waits for
the next context.
"""

import math

from gen.hdl.program.microcode import Microcode
from gen.hdl.serial.buffers import OutputBuffer
from gen.hdl.serial.datapath import Datapath
from gen.hdl.serial.program import SerialProgram

_FRAMES = 840
"""A whole number of any short cycle that the frames may fall into."""


def _interval(
    path: Datapath, program: SerialProgram, iterations: int, loading: int, unloading: int
) -> float:
    period, stages = len(program.clocks), path.stages
    spans = [program.schedule.span(context) for context in range(path.contexts)]
    last_reads = {s.context: t for t, s in enumerate(program.clocks) if s and program.opens_word(s)}
    free, origin, loaded, taken = [0] * path.contexts, 0, 0, [-1]
    vacated, sent = [0] * path.input_slots, [0] * path.output_slots
    for _ in range(2 * _FRAMES):
        loaded = max(loaded, vacated[-path.input_slots]) + loading
        ready = max(loaded + 1 + path.slices.lag, sent[-path.output_slots], taken[-1] + 1)
        if ready > max(free):
            origin = ready + Microcode.LATENCY
            ready = origin
        start, context = min(
            (soonest + (origin + begin - soonest) % period, context)
            for context, (begin, _) in enumerate(spans)
            for soonest in [max(ready, free[context])]
        )
        begin, end = spans[context]
        free[context] = start + iterations * period + end - begin + stages.verdict + 1
        vacated.append(max(start + last_reads[context] - begin + stages.data + 2, vacated[-1]))
        offered = free[context] + OutputBuffer.latency_for(path.slices)
        sent.append(max(offered, sent[-1]) + unloading)
        taken.append(start)
    return (taken[-1] - taken[-1 - _FRAMES]) / _FRAMES


def port_clocks(path: Datapath, program: SerialProgram, loading: int, unloading: int) -> int:
    """The most clocks that a frame takes whose iterations are too few to set the pace."""
    ports, a_pass = max(loading, unloading), program.schedule.clocks_per_iteration
    for iterations in range(math.ceil((ports + 2 * len(program.clocks)) / a_pass), -1, -1):
        interval = _interval(path, program, iterations, loading, unloading)
        if interval > (iterations + 1) * a_pass + len(program.clocks) / _FRAMES:
            return max(math.ceil(interval), ports)
    return ports
