"""The datasheet's section on how to run a build's benches."""


def checking_sections(*, encoder: bool, several: bool = False) -> list[str]:
    benches = [
        f"iverilog -o bench {core}_tb.v {core}.v && vvp bench"
        for core in ("decoder", *["encoder"] * encoder)
    ]
    mode = " --mode 0" * several
    return [
        "## Running the benches",
        "In this directory, and without qclift. Each bench is plain Verilog-2005, for any "
        "simulator, and prints PASS or FAIL.",
        "\n".join(["```", *benches, "```"]),
        "`model.c` gives the same bits in C, and `model_dpi.sv` brings it into a SystemVerilog "
        "bench. As a program it decodes a frame from each line.",
        "```\ncc -std=c99 -O2 -DQCLIFT_MAIN model.c -o model && ./model < frames.txt\n```",
        "With qclift, these compare both cores and the C model with the golden model, prove the "
        "streams, and simulate the error rate. Each adds its result to this datasheet.",
        f"```\nqclift verify .\nqclift verify . --formal\nqclift fer --code .{mode}\n```",
    ]
