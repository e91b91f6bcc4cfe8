"""The properties of a core's streams, and the Verilog that watches for one of them."""

import re
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

from hdl_tests.stimuli import Examiner
from hdl_tests.traffic import Ports
from sim.common.errors import InputError


class Property(NamedTuple):
    name: str
    claim: str
    inductive: bool = False
    """Whether it is worth trying to prove by induction."""
    resets: bool = False
    """Whether a reset may come in any clock. Otherwise the proof runs from power-up."""
    tidy: bool = False
    """Whether the packets are whole and of zeros, but for any one that is marked."""
    any_iterations: bool = True
    """Whether a frame may end after any iteration. Otherwise `max_iterations` is 0."""
    any_convergence: bool = True
    """Whether a frame may converge whatever its data. Otherwise the datapath decides."""


HOLDS = Property("holds", "A stalled output beat stays as it is", inductive=True)
NO_LOSS = Property("no_loss", "Every packet's frame leaves in time", any_iterations=False)
_OTHERS = (
    Property("no_extra", "No frame leaves without a packet"),
    NO_LOSS,
    Property("order", "A marked packet comes out in its place, at its length", tidy=True),
    Property(
        "reset", "After a reset nothing leaves until a packet comes", inductive=True, resets=True
    ),
)
_HOLDS_IN_A_SET = Property(
    "holds",
    f"{HOLDS.claim}, in frames of zeros and one of ones",
    tidy=True,
    any_iterations=False,
    any_convergence=False,
)
"""There it rests on all the control, and with all data too the states would be too many."""
HANDSHAKES = ("rst", *(f"{side}_axis_t{x}" for side in "sm" for x in ("valid", "ready", "last")))
_OWN = ("clk", "rst", "m_axis_tready")


class _Template(Template):
    delimiter = "@"


def properties_of(ports: Ports) -> tuple[Property, ...]:
    return (_HOLDS_IN_A_SET if ports.choice_widths else HOLDS, *_OTHERS)


def patience_of(ports: Ports) -> int:
    """The clocks within which a frame that needs no iteration must show a beat."""
    return ports.latency + 2 * ports.latency_per_iteration + 4


def _ports_of(verilog: bytes, ports: Ports) -> dict[str, tuple[str, int]]:
    """Each port's direction and width."""
    text = re.sub(r"\(\*.*?\*\)", "", verilog.decode("latin-1"))
    header = re.search(rf"^\s*module\s+{ports.top}\b([^;]*);", text, re.M)
    found = re.findall(
        r"(input|output)\s+(?:wire|reg)?\s*(?:\[(\d+):0\])?\s*(\w+)", header[1] if header else ""
    )
    if not found:
        raise InputError(f"{ports.source} does not declare its ports in its module's header")
    return {name: (way, int(top or 0) + 1) for way, top, name in found}


def _echo(examiner: Examiner) -> str:
    """Where an encoder's output shows that a message was all ones."""
    word = examiner.encoder.encode(np.ones(examiner.encoder.k, np.uint8))
    ones = np.flatnonzero(word[examiner.columns.outputs])
    beat, lane = divmod(int(ones[0]), examiner.ports.symbols_per_beat) if len(ones) else (-1, 0)
    return f"beat_out != {beat} || m_axis_tdata[{lane}]"


def _driver(name: str, claim: Property) -> str:
    """What a proof cannot depend on is held at 0, which keeps its states few."""
    if name == "s_axis_tlast":
        return "TIDY ? tidy_last : free_s_axis_tlast"
    if name == "mode":
        return "TIDY ? mode_now : free_mode"
    if name == "s_axis_tdata" and claim.tidy:
        return "marks ? -1 : 0"
    return f"free_{name}" if claim is HOLDS and not name.startswith("s_axil") else "0"


def monitor(claim: Property, verilog: bytes, ports: Ports, modes: Sequence[Examiner]) -> str:
    """A mark is a packet of ones, with a late `tlast` for a decoder."""
    found = _ports_of(verilog, ports)
    widths = {name: width for name, (_, width) in found.items()}
    inputs = [
        x for x, (way, _) in found.items() if way == "input" and x not in (*_OWN, "s_axis_tvalid")
    ]
    outputs = [x for x in found if x.startswith("m_axis") and not x.endswith(("valid", "ready"))]
    wires = {x: widths[x] for x in found if x not in _OWN} | {
        f"free_{x}": widths[x] for x in inputs
    }
    patience = patience_of(ports)
    longest = max(max(own.ports.beats, own.ports.beats_out) for own in modes)
    echoes = ["m_axis_tuser[1]" if ports.has_status else _echo(own) for own in modes]
    return _Template(Path(__file__).with_name("streams.v.in").read_text()).substitute(
        top=ports.top,
        property=claim.name,
        resets=int(claim.resets),
        tidy=int(claim.tidy),
        capacity=ports.capacity,
        patience=patience,
        declarations="\n".join(f"  wire [{width - 1}:0] {name};" for name, width in wires.items()),
        connections=",\n".join(f"      .{name}({name})" for name in found),
        drivers="\n".join(f"  assign {x} = {_driver(x, claim)};" for x in inputs),
        inputs=", ".join(f"free_{name}" for name in inputs),
        outputs=", ".join(outputs),
        handshakes=", ".join(reversed(HANDSHAKES)),
        beat_bits=sum(widths[name] for name in inputs),
        output_bits=sum(widths[name] for name in outputs),
        count_bits=(ports.capacity + 1).bit_length(),
        wait_bits=patience.bit_length(),
        place_bits=longest.bit_length(),
        mode_bits=widths.get("mode", 1),
        mode="free_mode" if "mode" in widths else 0,
        modes_in="\n".join(
            f"      {k}: last_in = {own.ports.beats - 1};" for k, own in enumerate(modes)
        ),
        modes_out="\n".join(
            f"      {k}: begin last_out = {own.ports.beats_out - 1}; echo = {echo}; end"
            for k, (own, echo) in enumerate(zip(modes, echoes, strict=True))
        ),
        marks_by_length=int(ports.has_status),
        has_mark="m_axis_tuser[1]" if ports.has_status else "m_axis_tdata != 0",
    )
