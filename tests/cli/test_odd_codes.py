"""Odd but valid codes work in every command, or are refused for a stated reason."""

import pytest

CODES = {
    "redundant, empty and single rows": (
        "1 1 0 1 0 0 1\n0 1 1 0 1 0 1\n1 0 1 1 1 0 0\n0 0 0 0 0 0 0\n0 0 0 0 0 1 0\n1 1 0 1 0 0 1\n"
    ),
    "no cycles, and an unchecked column": "1 1 0 0 0 0\n0 1 1 1 0 0\n0 0 0 1 1 0\n",
    "sums of circulants": "4 2 6\n0&1 2 -1 3\n4 0&3 1&2 5\n",
    "punctured": "4 2 5\n0 0 0 0\n0 1 2 3\n1 1 1 0\n",
}
QUICK = ("--iterations", 6, "--effort", 0.003)


@pytest.fixture(params=CODES)
def kind(request, tmp_path):
    (tmp_path / "odd.txt").write_text(CODES[request.param])
    return request.param


def succeed(result):
    assert result.status == 0, result.err
    return result


@pytest.mark.parametrize("decoder", ["gallager-b", "min-sum"])
def test_software_commands(qclift, kind, decoder):
    code = ("--code", "odd.txt", "--decoder", decoder)
    if (kind, decoder) == ("punctured", "gallager-b"):
        refused = qclift("build", *code, *QUICK)
        assert (refused.status, "5 columns are punctured" in refused.err) == (2, True)
        return
    built = succeed(qclift("build", *code, *QUICK, "--N", 2, "--out", "core", "--json")).json
    report = succeed(qclift("analyze", *code, *QUICK, "--json")).json
    assert built["code"]["n"] == 2 * report["n"]
    succeed(qclift("convert", "--code", "core", "--out", "lifted.mtx"))
    succeed(qclift("encode", "--code", "core", "--random", 3, "--out", "words.txt"))
    point = 0.05 if decoder == "gallager-b" else 3
    succeed(qclift("fer", "--code", "core", "--points", point, "--max-frames", 2000))
    succeed(qclift("decode", "words.txt", "--code", "core"))


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["gallager-b", "min-sum"])
@pytest.mark.parametrize("arch", ["serial", "parallel"])
def test_hardware_commands(qclift, kind, decoder, arch):
    if (kind, decoder) == ("punctured", "gallager-b"):
        pytest.skip("hard bits cannot be punctured")
    options = ("--decoder", decoder, "--arch", arch, "--N", 3, "--out", "core")
    succeed(qclift("build", "--code", "odd.txt", *QUICK, *options))
    assert succeed(qclift("verify", "core", "--frames", 100, "--json")).json["mismatches"] == 0
