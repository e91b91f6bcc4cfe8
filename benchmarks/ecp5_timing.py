"""A decoder's clock rate on an ECP5-85F, from place and route."""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from hdl_tests.traffic import Ports
from sim.ports import status_bits


class Flow(NamedTuple):
    synthesis: str = ""
    routing: str = ""


# For a third of the chip or more, nextpnr's default placer and router are too slow, or fail.
LARGE = Flow("-nowidelut", "--placer static --router router2")

# The ports are wider than the chip has pins. Registers stand in for the user's design, so that
# the paths through the ports are timed too.
FIXTURE = """
module fixture(input clk, input serial_in, output serial_out);
  reg [{inputs} - 1:0] in;
  reg [{outputs} - 1:0] out, signature;
  reg reset;
  wire [{outputs} - 1:0] result;
  always @(posedge clk) begin
    {{reset, in}} <= {{in, serial_in}};
    out <= result;
    signature <= signature << 1 ^ out;
  end
  assign serial_out = signature[{outputs} - 1];
{cores}
endmodule
"""


def run_tool(name: str, *arguments: str, folder: Path, seconds: float | None = None) -> None:
    """YoWASP tools get relative paths only, since they cannot see all absolute ones."""
    with (folder / f"{name}.log").open("w") as log:
        command = [str(Path(sys.executable).with_name(f"yowasp-{name}")), *arguments]
        done = subprocess.run(
            command, cwd=folder, stdout=log, stderr=log, check=False, timeout=seconds
        )
        if done.returncode:
            raise SystemExit(f"{name} failed; see {log.name}")


def fixture_of(*cores: Ports) -> str:
    """Around these cores, side by side."""
    used, lines = {"in": 0, "result": 0}, []
    for core in cores:
        buses = {
            "in": {"s_axis_tdata": core.symbols_per_beat * core.symbol_bits, **core.request_widths}
            | dict.fromkeys(["s_axis_tvalid", "s_axis_tlast", "m_axis_tready"], 1),
            "result": {"m_axis_tdata": core.symbols_per_beat}
            | ({"m_axis_tuser": _user_bits(core)} if core.has_user else {})
            | dict.fromkeys(["m_axis_tvalid", "m_axis_tlast", "s_axis_tready"], 1),
        }
        connections = []
        for bus, ports in buses.items():
            for port, width in ports.items():
                connections.append(f".{port}({bus}[{used[bus]} +: {width}])")
                used[bus] += width
        lines.append(f"  {core.top} {core.core}(.clk(clk), .rst(reset), {', '.join(connections)});")
    return FIXTURE.format(inputs=used["in"], outputs=used["result"], cores="\n".join(lines))


def _user_bits(core: Ports) -> int:
    return core.bad_mode_bit + 1 if core.choice_widths else status_bits(core.iterations)


def fixture(top: str, symbols: int, symbol_bits: int, iterations: int) -> str:
    """Around a decoder for one code."""
    unused = dict.fromkeys(("symbols_in", "symbols_out", "latency", "capacity"), 0)
    sizes = {"symbols_per_beat": symbols, "symbol_bits": symbol_bits, "iterations": iterations}
    return fixture_of(Ports.from_dict(unused | sizes | {"top": top}))


def place_and_route(
    folder: Path, wrapper: str, flow: Flow, minutes: float, seed: int = 1
) -> dict[str, float]:
    """Raises TimeoutExpired after `minutes`, since router2 never gives up on a congested design."""
    (folder / "fixture.v").write_text(wrapper)
    synthesis = f"synth_ecp5 {flow.synthesis} -top fixture -json netlist.json"
    run_tool("yosys", "-q", "-p", f"read_verilog decoder.v fixture.v; {synthesis}", folder=folder)
    run_tool(
        "nextpnr-ecp5",
        *("--85k", "--package", "CABGA381", "--speed", "6", "--freq", "120", "--seed", str(seed)),
        *("--json", "netlist.json", "--report", "report.json", "--timing-allow-fail"),
        *flow.routing.split(),
        folder=folder,
        seconds=60 * minutes,
    )
    (clock,) = json.loads((folder / "report.json").read_text())["fmax"].values()
    return {"fmax_mhz": clock["achieved"]}
