"""A decoder's clock rate on an ECP5-85F, from place and route."""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from sim.ports import request_widths, status_bits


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
  {top} decoder(.clk(clk), .rst(reset), {connections});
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


def fixture(top: str, symbols: int, symbol_bits: int, iterations: int) -> str:
    buses = {
        "in": {"s_axis_tdata": symbols * symbol_bits, **request_widths(iterations)}
        | dict.fromkeys(["s_axis_tvalid", "s_axis_tlast", "m_axis_tready"], 1),
        "result": {"m_axis_tdata": symbols, "m_axis_tuser": status_bits(iterations)}
        | dict.fromkeys(["m_axis_tvalid", "m_axis_tlast", "s_axis_tready"], 1),
    }
    connections = []
    for bus, ports in buses.items():
        start = 0
        for port, width in ports.items():
            connections.append(f".{port}({bus}[{start} +: {width}])")
            start += width
    inputs, outputs = (sum(ports.values()) for ports in buses.values())
    return FIXTURE.format(
        top=top, inputs=inputs, outputs=outputs, connections=", ".join(connections)
    )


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
