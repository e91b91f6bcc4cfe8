"""Punctured and shortened columns, in every claim and under every decoder."""

import itertools
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import gen
from gen.jobs.soundness import never_known
from sim.channel.channels import noiseless, with_signs
from sim.decoder import reference
from sim.decoder.rules import Input
from sim.model import decode

TABLE = [[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 4, 6]]
TABLE_CODE = gen.Code.from_exponents(TABLE, Z=7)
DECODERS = {
    "gallager-b": {},
    "gallager-a": {"rule": "gallager-a"},
    "soft": {"rule": "min-sum"},
    "fading": {"rule": "min-sum", "offset": 1},
    "hard": {"rule": "min-sum", "llr_bits": 1, "ties": "channel"},
    "reads": {"rule": "min-sum", "read_thresholds": [0.4]},
}


@pytest.mark.parametrize("name", ["gallager-b", "hard", "reads"])
def test_a_decoder_without_erasures_claims_nothing_of_a_punctured_code(name, tmp_path):
    code, spec = gen.load_code("tanner", puncture="0-30"), gen.DecoderSpec(**DECODERS[name])
    hardware = gen.HardwareOptions(sent_only=True, output="message")
    with pytest.raises(gen.InputError, match="cannot be told that 31 columns are punctured"):
        gen.build(code, decoder=spec, hardware=hardware, out=tmp_path / "core")
    with pytest.raises(gen.InputError, match="cannot be told"):
        gen.analyze(code, decoder=spec)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("job", [gen.build, gen.analyze])
def test_columns_that_no_check_tells_of_are_refused(job, tmp_path):
    code = gen.load_code(TABLE, Z=7, puncture="0-13")
    with pytest.raises(gen.InputError, match="cannot recover punctured columns 0-13"):
        job(code, decoder=gen.DecoderSpec(rule="min-sum"), out=tmp_path)


def test_a_message_that_fades_on_its_way_is_refused(tmp_path):
    chain = np.eye(11, 12, dtype=int) + np.eye(11, 12, 1, dtype=int)
    code = gen.load_code(chain, puncture="1-11")
    spec = gen.DecoderSpec(rule="min-sum", offset=1, iterations=20)
    assert gen.analyze(code, decoder=spec, effort=0.01)["floor"]["j_lower"] == 0
    with pytest.raises(gen.InputError, match=r"even without noise this decoder gets .* 7-11"):
        gen.build(code, decoder=spec, effort=0.01, out=tmp_path)


@pytest.mark.parametrize("name", ["gallager-b", "hard"])
def test_a_word_with_a_shortened_one_is_no_codeword(name):
    code, spec = gen.load_code(TABLE, Z=7, shorten="0-3"), gen.DecoderSpec(**DECODERS[name])
    frames = (np.random.default_rng(0).random((4000, 28)) < 0.1) & code.graph.sent
    frames[0] = np.isin(range(28), [4, 18, 27])
    bits, converged, used = gen.decode(code, frames, decoder=spec)
    ones = bits[:, :4].any(axis=1)
    hidden = ones & ~code.graph.syndrome(bits).any(axis=1)
    assert hidden.any()
    assert not converged[ones].any()
    for row in np.flatnonzero(hidden)[:3]:
        outcome = reference.decode(code.graph, spec, frames[row])
        assert outcome == (bits[row].tolist(), False, used[row])


def test_5g_s_lightest_codeword_counts_what_is_sent_and_idle_checks_can_go(data, qclift):
    flags = ("--code", data / "matrices/5G_bg2.csv", "--Z", 52, "--puncture", "0-103,884-2703")
    flags += ("--decoder", "min-sum", "--iterations", 8, "--effort", 0.2, "--json")
    word = qclift("analyze", *flags).json["lightest_codeword"]
    code = gen.load_code(flags[1], Z=52, puncture=flags[5])
    assert code.graph.is_codeword(np.isin(range(code.n), word["columns"]))
    assert word["weight"] == code.graph.sent[word["columns"]].sum() <= 12
    design = qclift("build", *flags, "--effort", 0.01, "--no-encoder").json
    assert any("only 52 of its 197 blocks" in text for text in design["warnings"])
    pruned = gen.load_code(flags[1], Z=52, puncture=flags[5], prune=True)
    assert (len(pruned.blocks), pruned.Z, pruned.k) == (52, 52, code.k)
    sent = (gen.encode(each, random=3)[:, each.graph.sent] for each in (code, pruned))
    assert np.array_equal(*sent)


def test_an_earlier_build_s_claims_about_unsent_columns_are_marked(tmp_path):
    core = shutil.copytree(Path(__file__).parents[1] / "stored/format-3/core", tmp_path / "core")
    assert any("shortened column" in text for text in gen.open_build(core).record.warnings)
    built = gen.build(TABLE_CODE, effort=0.01, out=tmp_path / "old")
    code = gen.load_code(TABLE_CODE, puncture="0-6").with_check_order(built.code.check_order)
    design = built.design | {
        "format": 5,
        "code": built.design["code"] | {"digest": code.graph.digest},
    }
    (built.path / "design.json").write_text(json.dumps(design))
    (built.path / "code.json").write_text(json.dumps(code.to_dict()))
    assert not any(own.sound for own in gen.open_build(built).record.floor.values())


def draw_case(seed):
    rng = np.random.default_rng(seed)
    Z = int(rng.choice([3, 4, 5]))
    table = np.where(rng.random((3, 5)) < 0.75, rng.integers(0, Z, (3, 5)), -1)
    table[rng.integers(3, size=5), np.arange(5)] = rng.integers(0, Z, 5)
    columns = rng.permutation(5 * Z).tolist()
    punctured, shortened = (int(rng.choice([0, 1, 2, 5])) for _ in range(2))
    name = [*DECODERS][seed % len(DECODERS)]
    punctured *= name in ("soft", "fading") or seed % 5 == 0
    unsent = {"puncture": columns[:punctured], "shorten": columns[9 : 9 + shortened]}
    code = gen.load_code(
        gen.Code.from_exponents(table, Z=Z), **{k: v or None for k, v in unsent.items()}
    )
    hardware = gen.HardwareOptions(
        arch=str(rng.choice(["serial", "parallel"])),
        sent_only=bool(rng.integers(2)),
        output=str(rng.choice(["codeword", "message"])) if code.k else "codeword",
        count_changes=bool(rng.integers(2)),
    )
    return code, gen.DecoderSpec(**DECODERS[name], iterations=6), hardware


def fewest_failing_errors(code, spec, most):
    """By trying every pattern of sent columns on every codeword, up to this weight."""
    words = code.encoder.encode(np.array([*itertools.product((0, 1), repeat=code.k)], np.uint8))
    for weight in range(most + 1):
        for pattern in itertools.combinations(np.flatnonzero(code.graph.sent), weight):
            heard = words ^ np.isin(range(code.n), pattern)
            if spec.input is not Input.BITS:
                soft = with_signs(spec, spec.hard_llr, heard)
                heard = np.where(code.graph.sent, soft, noiseless(code.graph, spec, words))
            if (decode(code.graph, spec, heard).bits != words).any():
                return weight
    return most + 1


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s >= 12)) for s in range(60)]
)
def test_a_build_is_refused_or_keeps_its_word(seed, tmp_path):
    code, spec, hardware = draw_case(seed)
    hopeless = never_known(code.graph).any() or (code.punctured_blocks and not spec.knows_erasures)
    refusal = None
    with warnings.catch_warnings(action="ignore"):
        try:
            built = gen.build(code, decoder=spec, hardware=hardware, effort=0.01, out=tmp_path)
        except gen.InputError as error:
            refusal = str(error)
    if hopeless or refusal:
        assert "without noise" in refusal or "punctured" in refusal
        assert fewest_failing_errors(code, spec, 0) == 0 or not spec.knows_erasures or hopeless
        return
    floor = built.record.floor["layered"]
    true = fewest_failing_errors(built.code, built.spec, floor.j_upper or floor.j_lower)
    assert floor.j_lower <= true <= (floor.j_upper or true)
    assert built.code.graph.sent[floor.witness or []].all()
    report = gen.verify(built, frames=64, bench="compiled")
    assert (report["mismatches"], report["noiseless_errors"]) == (0, 0)
    assert "noiseless" in [group["name"] for group in report["groups"]]
