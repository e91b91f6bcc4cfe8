"""What the Verilog tells its readers: each module's job, and for Vivado, each port's interface."""

import re
from collections.abc import Collection

_JOBS = {
    "core": "Everything behind the AXI4-Stream ports",
    "framer": "Pads a short frame, cuts a long one, and flags both",
    "of_symbols": "The framer of the received symbols",
    "of_syndromes": "The framer of the syndrome's bits, which come beside the first symbols",
    "queue": "A queue of the syndrome's beats",
    "syndrome_buffer": "Holds each frame's syndrome until the frame has left",
    "emptiness": "Counts the frames inside, to say when there is none",
    "registers": "The settings and the counters, behind AXI4-Lite",
    "spread": "Puts in the columns that do not come through the port",
    "pick": "Drops the columns that do not leave through the port",
    "regroup": "Cuts the same symbols into beats of another size",
    "join": "Collects narrow beats into words",
    "split": "Cuts words into narrow beats",
    "engine": "The datapath and its control, on whole words",
    "decoder": "One decoder, from its input buffer to its output buffer",
    "decoders": "Gives frames to whole decoders in turn, and keeps their order",
    "encoders": "Gives frames to whole encoders in turn, and keeps their order",
    "copy": "One of those that stand side by side",
    "bank": "The variables of some block columns, with their rotators",
    "microcode": "A ROM that plays the schedule to every stage of the pipeline",
    "sequencer": "Gives frames to free contexts, and ends those that are done",
    "control": "Moves the frames round the ring, and ends those that are done",
    "inputs": "Holds frames until their first pass has read them",
    "outputs": "Holds each frame's latest decisions, and sends finished frames in order",
    "variables": "The memories and the arithmetic of some lanes' variables",
    "rest_adders": "An adder in each lane, which takes the old message out of the total",
    "change_adders": "An adder in each lane, which takes an old message from a new one",
    "updated_adders": "An adder in each lane, which puts the new message in",
    "checks": "Each lane's check: the parity and the two least magnitudes of a layer",
    "to_checks": "Rotates messages from the variables' order to the checks'",
    "from_checks": "Rotates answers from the checks' order to the variables'",
    "from_minima": "Rotates the magnitudes of the last pass's answers to the variables",
    "to_words": "Holds a frame, and gives it as words whose columns lie a stride apart",
    "from_words": "Holds a frame's words, and gives it in the ports' order",
    "program": "The steps that each frame goes through",
    "columns": "Says which columns of each beat are counted",
    "steps": "A ROM with a row for each step",
    "changes": "Counts the received bits that the decoder changed",
    "before": "A queue of the bits as they were received",
    "after": "A queue of the decoded beats that wait for their count",
    "counts": "A queue of the finished counts",
    "tags": "A queue of the tags of the frames inside",
    "input_words": "A queue of the words of the message",
    "output_words": "A queue of the words of the codeword",
    "datapath": "The accumulator, and all else that stops when a port does",
    "rotator": "Rotates one word in each clock",
    "gate": "Lets in frames of one code at a time, and sets the core to that code",
    "inner": "All that is held in reset while the code changes",
    "inlet": "From the port's beats to the words of the code that the core is set to",
    "outlet": "From the words of the code that the core is set to, to the port's beats",
    "deal": "Cuts beats into words of the code's size",
    "pack": "Packs words of the code's size into beats",
    "window": "Makes or drops the words that do not cross the port",
    "lagged": "Gives the engine's slices a clock to get their enables",
    "filler_map": "Finds the word and the lane of the first filler bit",
    "fixed": "The rotator of the codes of one size",
    "dense": "Finds the gap's parity bits from the syndrome",
}
_PROTOCOLS = {"s_axis": "axis", "m_axis": "axis", "s_axil": "aximm"}
_SIGNALS = {
    "clk": ("clock", "CLK", "ASSOCIATED_BUSIF s_axis:m_axis{}, ASSOCIATED_RESET rst"),
    # Vivado would otherwise take it for active low, and the usual `aresetn` would hold it on.
    "rst": ("reset", "RST", "POLARITY ACTIVE_HIGH"),
}


def module_comment(path: str) -> str:
    """For a module's name less the top's, such as `__core__engine`."""
    if not path:
        return "// The top module, with AXI4-Stream ports."
    part = re.sub(r"_((slice_|mode_)?\d+|input|output)$", "", path.rpartition("__")[2])
    return f"// {_JOBS[part]}."


def port_attributes(port: str, ports: Collection[str]) -> list[str]:
    """As Vivado's IP integrator reads them (UG1118). Other tools ignore them."""
    if port in _SIGNALS:
        kind, role, parameters = _SIGNALS[port]
        parameters = parameters.format(":s_axil" * ("s_axil_rdata" in ports))
        return [
            f'(* X_INTERFACE_INFO = "xilinx.com:signal:{kind}:1.0 {port} {role}" *)',
            f'(* X_INTERFACE_PARAMETER = "{parameters}" *)',
        ]
    bus, _, role = port.rpartition("_")
    if not (protocol := _PROTOCOLS.get(bus)):
        return []
    return [f'(* X_INTERFACE_INFO = "xilinx.com:interface:{protocol}:1.0 {bus} {role.upper()}" *)']
