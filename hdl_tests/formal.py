"""Prove a property of a core's streams, by induction or by visiting every state.

Yosys makes an and-inverter graph of the core and its monitor. Whether a frame has converged is cut
loose from the datapath there, so one proof covers all data, and is about the control alone. The ABC
in Yosys shrinks the graph, and tries induction.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from vcd import VCDWriter

from hdl_tests.monitor import HANDSHAKES, HOLDS, NO_LOSS, Property, monitor, patience_of
from hdl_tests.states import MOST_INPUTS, AndGraph, Reach, search_states
from hdl_tests.stimuli import Examiner
from hdl_tests.traffic import Ports
from sim.common.arrays import Array
from sim.common.errors import InputError, ToolError

Yosys = Callable[[Sequence[str], Path, float], str | None]
"""Runs it in a folder, and gives any complaint. It raises `TimeoutError` after so many seconds."""
PROVED, BOUNDED, OPEN, FAILED = "proved", "bounded", "open", "failed"
_CONVERGENCE = "cutpoint *__sequencer/w:violated *__control/w:violated"
"""Without the cut, the whole datapath stays in the graph."""
_LIMIT = "cutpoint *__sequencer/w:done %co1 t:$eq %i *__control/w:at_limit"
_WIDE_RAMS = "cutpoint t:$mem_v2 r:WR_PORTS>0 %i r:WIDTH>16 %i"
"""What a stalled beat holds does not matter, so it may be anything."""
_GRAPH = """read_verilog -nosynthesis core.v streams.v
hierarchy -top streams
proc
{convergence}
{limit}
flatten
opt -fast -keepdc
memory_collect
{memories}
memory_map
setundef -zero
opt -fast -keepdc
techmap
opt -fast -keepdc
dffunmap
setundef -undriven -zero -init
aigmap
opt_clean
write_aiger -zinit whole.aig
"""
_BROKEN, _SEEN = range(2)
_STATES, _INDUCTION_SECONDS, _YOSYS_SECONDS = 4_000_000, 10, 300
"""At an effort of 1."""
_MOST_STATES = 1 << 29
_RANDOM_RUNS = "sim3 -F {clocks} -W 1 -R 4"


@dataclass(frozen=True)
class Finding:
    property: Property
    result: str
    depth: int | None = None
    """The clocks in which it holds, if that is not all of them."""
    seen_at: int | None = None
    """A clock at which the property is put to the test."""
    method: str | None = None
    waveform: Path | None = None


class Proof:
    """Of one property of one core, in a scratch `folder`."""

    def __init__(self, claim: Property, folder: Path, yosys: Yosys, effort: float) -> None:
        self._claim, self._folder, self._yosys, self._effort = claim, folder, yosys, effort

    def _call(self, *arguments: str) -> str | None:
        return self._yosys(["-q", *arguments], self._folder, _YOSYS_SECONDS * max(self._effort, 1))

    def _abc(self, commands: str) -> None:
        """Yosys has no command for it but `abc`, which wants a gate to map, and that gate back."""
        script = f"write_blif gate.blif; {commands}; read_blif gate.blif; strash; map\n"
        (self._folder / "commands.abc").write_text(script)
        (self._folder / "gate.v").write_text(
            "module gate(input a, b, output c); and(c, a, b); endmodule"
        )
        if complaint := self._call("-p", "read_verilog gate.v; techmap; abc -script commands.abc"):
            raise ToolError(f"ABC failed: {complaint}")

    def _graph(self, verilog: bytes, ports: Ports, modes: Sequence[Examiner]) -> AndGraph:
        claim, folder = self._claim, self._folder
        folder.mkdir()
        (folder / "core.v").write_bytes(verilog)
        (folder / "streams.v").write_text(monitor(claim, verilog, ports, modes))
        cuts = {
            "convergence": _CONVERGENCE * claim.any_convergence,
            "limit": _LIMIT * claim.any_iterations,
            "memories": _WIDE_RAMS * (claim is HOLDS),
        }
        (folder / "graph.ys").write_text(_GRAPH.format(**cuts))
        if complaint := self._call("graph.ys"):
            raise InputError(f"Yosys cannot read {ports.source}: {complaint}")
        # `scorr` is itself an induction, which may leave an output at a plain 0.
        self._abc("read whole.aig; strash; scleanup; scorr; dc2; write_aiger small.aig")
        return AndGraph.read((folder / "small.aig").read_bytes())

    def _ask(self, graph: AndGraph, output: int, engine: str) -> Array | bool:
        """The inputs that make this output 1, or else whether it is proved that none do."""
        if not graph.outputs[output] or not len(graph.latches):
            return not graph.outputs[output]
        others = (k for k in reversed(range(len(graph.outputs))) if k != output)
        alone = "; ".join(f"zeropo -N {k}; removepo -N {k}" for k in others)
        self._abc(f"read small.aig; {alone}; scleanup; {engine}; write_status status.txt")
        verdict, *lines = (self._folder / "status.txt").read_bytes().splitlines()
        if not verdict.startswith(b"snl_SAT"):
            return verdict.startswith(b"snl_UNSAT")
        return (np.frombuffer(lines[-1].strip(), np.uint8) & 1).reshape(-1, graph.inputs)

    def _failure(self, graph: AndGraph, trace: Array, method: str) -> Finding:
        waveform, clocks = self._folder / "failure.vcd", graph.replay(trace)
        with waveform.open("w") as file, VCDWriter(file, timescale="1 ns", date="") as writer:
            names = ("clk", "broken", "tested", *HANDSHAKES)
            clock, *signals = (writer.register_var("streams", name, "wire", 1) for name in names)
            for time, values in enumerate(clocks):
                for signal, value in zip((clock, *signals), (1, *values), strict=True):
                    writer.change(signal, 10 * time, value)
                writer.change(clock, 10 * time + 5, 0)
        first = [values[_BROKEN] for values in clocks].index(1)
        return Finding(self._claim, FAILED, first, None, method, waveform)

    def _decide(self, graph: AndGraph, ports: Ports) -> Finding:
        claim, induction = self._claim, f"pdr -T {round(_INDUCTION_SECONDS * self._effort) + 1}"
        random_runs = _RANDOM_RUNS.format(clocks=ports.patience)
        by_induction = self._ask(graph, _BROKEN, induction) if claim.inductive else False
        if not isinstance(by_induction, bool):
            return self._failure(graph, by_induction, "induction")
        search = Reach(False, 0, 0, [None, None])
        if not by_induction and len(graph.used_inputs) <= MOST_INPUTS:
            search = search_states(graph, min(round(_STATES * self._effort) + 100, _MOST_STATES))
        method = "induction" if by_induction else f"a search of {search.states:,} states"
        broken, seen, *_ = search.traces
        if broken is not None:
            return self._failure(graph, broken, method)
        proved = by_induction or search.complete
        if not proved and not isinstance(found := self._ask(graph, _BROKEN, random_runs), bool):
            return self._failure(graph, found, "random runs")
        if seen is None and not search.complete:
            seen = (
                None if isinstance(found := self._ask(graph, _SEEN, random_runs), bool) else found
            )
        depth = None if proved else search.clocks
        if seen is None:
            never = search.complete or not graph.outputs[_SEEN]
            return Finding(claim, FAILED if never else OPEN, depth, None, method)
        # A frame is late only once it has been waited for.
        needed = len(seen) + patience_of(ports) * (claim is NO_LOSS)
        result = PROVED if proved else BOUNDED if needed <= search.clocks else OPEN
        return Finding(claim, result, depth, len(seen) - 1, method)

    def run(self, verilog: bytes, ports: Ports, modes: Sequence[Examiner]) -> Finding:
        try:
            return self._decide(self._graph(verilog, ports, modes), ports)
        except TimeoutError:
            return Finding(self._claim, OPEN, 0)
