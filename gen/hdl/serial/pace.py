"""How often a serial decoder takes a frame, where its buffers and not its passes decide that.

A context can take a frame only as its pass begins, so a frame that arrives a clock late waits for
the next context.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gen.hdl.program.microcode import Microcode
from gen.hdl.serial.buffers import OutputBuffer
from gen.hdl.serial.datapath import Datapath
from gen.hdl.serial.program import SerialProgram

_FRAMES = 840
"""A whole number of any short cycle that the frames may fall into."""


@dataclass
class _Decoder:
    """The clocks at which things happened to its latest frames."""

    free: list[int]
    """For each context."""
    vacated: list[int]
    sent: list[int]
    origin: int = 0
    taken: int = -1


def interval(
    path: Datapath, program: SerialProgram, iterations: Sequence[int], loading: int, unloading: int
) -> float:
    """The mean clocks from frame to frame, in a run of frames with these iterations."""
    period, stages, spans = len(program.clocks()), path.stages, program.spans
    decoders = [
        _Decoder([0] * len(spans), [0] * path.input_slots, [0] * path.output_slots)
        for _ in range(path.copies)
    ]
    leaving = OutputBuffer.latency_for(path.tiling, path.slices)
    loaded, sent, starts = 0, 0, []
    # The first time round fills the buffers.
    for frame, used in enumerate([*iterations] * 2):
        own = decoders[frame % path.copies]
        loaded = max(loaded, own.vacated[-path.input_slots]) + loading
        ready = max(loaded + 1 + path.slices.lag, own.sent[-path.output_slots], own.taken + 1)
        if ready > max(own.free):
            ready = own.origin = ready + Microcode.LATENCY
        own.taken, context = min(
            (soonest + (own.origin + begin - soonest) % period, context)
            for context, (begin, *_) in enumerate(spans)
            for soonest in [max(ready, own.free[context])]
        )
        begin, last_read, end = spans[context]
        own.free[context] = own.taken + used * period + end - begin + stages.verdict + 1
        emptied = own.taken + last_read - begin + stages.data + 2
        own.vacated.append(max(emptied, own.vacated[-1]))
        sent = max(own.free[context] + leaving, sent) + unloading
        own.sent.append(sent)
        starts.append(own.taken)
    return (starts[-1] - starts[-1 - len(iterations)]) / len(iterations)


def port_clocks(path: Datapath, program: SerialProgram, loading: int, unloading: int) -> int:
    """The most clocks that a frame takes whose iterations are too few to set the pace."""
    ports, period, at_once = max(loading, unloading), len(program.clocks()), path.frames_at_once
    a_pass, frames = period / at_once, -(-_FRAMES // at_once) * at_once
    enough = math.ceil(ports / a_pass) + 2 * path.contexts
    for iterations in range(min(enough, path.spec.iteration_limit), -1, -1):
        clocks = interval(path, program, [iterations] * frames, loading, unloading)
        if clocks > (iterations + 1) * a_pass + period / frames:
            return max(math.ceil(clocks), ports)
    return ports
