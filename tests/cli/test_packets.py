"""5G NR's transport blocks and 802.11n's packets, both ways."""

import json

import numpy as np
import pytest
from amaranth.lib.crc import catalog

import gen
from gen.codes.standards import crc

MIN_SUM = gen.DecoderSpec(rule="min-sum", llr_bits=5, message_bits=6, llr_step=0.5, iterations=30)


def bits(text):
    return np.frombuffer(text.encode(), np.uint8) - ord("0")


def vectors(data, name):
    return [*map(json.loads, (data / "vectors" / f"{name}.jsonl").read_text().splitlines())]


def payloads(packet, count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, (count, packet.payload_bits), dtype=np.uint8)


def test_every_published_rate_matching_is_met_and_decodes(data, qclift, tmp_path):
    lines = vectors(data, "nr-transport")
    assert len(lines) == 8
    for line in lines:
        (tmp_path / "in.txt").write_text(" ".join(line["input"]))
        flags = ["--payload-bits", len(line["input"]), "--qm", line["Qm"], "--rv", line["rv"]]
        if line["kind"] == "code-block":
            flags += ["--code", f"nr:bg{line['base_graph']},{line['Z']}", "--coded-bits", line["E"]]
        else:
            flags += ["--code", "nr", "--coded-bits", line["G"], "--mimo-layers", line["layers"]]
            flags += ["--rate", f"{line['rate_x1024']}/1024"]
        found = qclift("encode", "in.txt", *flags, "--json").json
        assert found["values"] == [bits(line["output"]).tolist()]
        line["E"] = np.ravel(line["E"]).tolist()
        derived = line.keys() & {"crc", "base_graph", "code_blocks", "Z", "fillers", "Ncb", "E"}
        assert {key: found[key] for key in derived} == {key: line[key] for key in derived}
        if line["rv"] == 0 and len(line["output"]) > 44:
            (tmp_path / "out.txt").write_text(" ".join(line["output"]))
            back = qclift("decode", "out.txt", *flags, "--json").json
            assert (back["passed"], back["values"]) == ([True], [bits(line["input"]).tolist()])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (crc.CRC16, catalog.CRC16_XMODEM),
        (crc.CRC24A, catalog.CRC24_LTE_A),
        (crc.CRC24B, catalog.CRC24_LTE_B),
    ],
)
def test_the_crcs_are_the_catalogue_s(ours, theirs):
    message = np.random.default_rng(0).integers(0, 2, (1, 203), dtype=np.uint8)
    digits = "".join(map(str, ours.attached(message)[0, 203:]))
    assert int(digits, 2) == theirs(data_width=1).compute(message[0].tolist())


@pytest.mark.parametrize("seed", range(12))
def test_a_limited_buffer_is_read_as_the_standard_s_loop_reads_it(seed):
    rng = np.random.default_rng(seed)
    graph, Z, qm = 1 + seed % 2, int(rng.choice([7, 16, 30])), int(rng.choice([1, 2, 4, 6, 8]))
    code, rv = gen.load_code(f"nr:bg{graph},{Z}"), seed // 2 % 4
    A, E = int(rng.integers(3 * Z, code.k + 1)), qm * int(rng.integers(20, 400))
    limit = int(rng.integers(code.k, code.n - 2 * Z))
    packet = gen.packet(code, payload_bits=A, coded_bits=E, qm=qm, rv=rv, buffer_bits=limit)
    (payload,) = payloads(packet, 1)
    d = code.encoder.encode(np.pad(payload, (0, code.k - A))).astype(int)
    d[A : code.k] = -1
    d = d[2 * Z :]
    k0 = [[0, 17, 33, 56], [0, 13, 25, 43]][graph - 1][rv] * limit // len(d) * Z
    e, j = [], 0
    while len(e) < E:
        e += [bit for bit in [d[(k0 + j) % limit]] if bit >= 0]
        j += 1
    wanted = [e[i * E // qm + j] for j in range(E // qm) for i in range(qm)]
    assert gen.encode(packet, [payload])[0].tolist() == wanted


def test_blocks_of_unequal_length_come_back_and_a_damaged_one_is_named():
    packet = gen.packet("nr", payload_bits=19_464, coded_bits=24_016, qm=4, lbrm_bits=30_000)
    assert (packet.facts["E"], packet.facts["Ncb"]) == ([8004, 8004, 8008], 15_000)
    sent = payloads(packet, 2)
    llrs = gen.encode(packet, sent, channel="qam16", point=9)
    llrs[1, 8004:16_008] = np.random.default_rng(0).normal(0, 3, 8004)
    found = gen.decode(packet, llrs, decoder=MIN_SUM)
    assert found.passed.tolist() == [True, False]
    assert found.blocks_passed.tolist() == [[True] * 3, [True, False, True]]
    assert np.array_equal(found.bits[0], sent[0])


def test_two_transmissions_together_decode_what_neither_does_alone(qclift):
    flags = ["--code", "nr", "--payload-bits", 984, "--coded-bits", 1400]
    np.save("sent.npy", sent := np.random.default_rng(0).integers(0, 2, (20, 984)))
    for rv in (0, 2):
        noise = ["--channel", "qpsk", "--point", -0.5, "--seed", rv]
        qclift("encode", "sent.npy", *flags, "--rv", rv, *noise, "--out", f"{rv}.npy")
        assert not any(qclift("decode", f"{rv}.npy", *flags, "--rv", rv, "--json").json["passed"])
    both = qclift("decode", "0.npy", "2.npy", *flags, "--rv", "0,2", "--out", "back.npy")
    assert "20 pass their CRC" in both.out
    assert np.array_equal(np.load("back.npy"), sent)


@pytest.mark.parametrize("decoder", [None, MIN_SUM])
def test_silence_and_a_wrong_codeword_fail_and_a_payload_of_zeros_passes(decoder):
    packet = gen.packet("nr", payload_bits=200, coded_bits=600)
    bare = gen.packet(packet.name, payload_bits=216, coded_bits=600)
    zeros = gen.encode(packet, np.zeros((1, 200), int), channel="awgn", point=6)
    other = gen.encode(bare, random=1, channel="awgn", point=6)
    found = gen.decode(packet, np.vstack([0 * zeros, zeros, other]), decoder=decoder)
    assert found.converged.all()
    assert found.passed.tolist() == [False, True, False]
    assert not gen.decode(packet, 0 * zeros, decoder=decoder).passed.any()
    # Parity alone leaves the message at 0, which its CRC would pass.
    parity = gen.packet("nr", payload_bits=200, coded_bits=240, rv=2)
    assert not gen.decode(parity, gen.encode(parity, random=4), decoder=decoder).passed.any()


def test_802_11n_s_worked_example(data):
    """Its figures are those of the standard's annex."""
    example = vectors(data, "codewords")[0]
    packet = gen.packet("wifi", payload_bits=816, rate="3/4", symbol_bits=208)
    wanted = {"code_blocks": 1, "n": 1944, "symbols": 6, "shortened": 642, "punctured": 54}
    assert packet.facts == wanted | {"repeated": 0}
    word = bits(example["codeword"])
    assert np.array_equal(gen.encode(packet, [word[:816]])[0], np.r_[word[:816], word[1458:-54]])


@pytest.mark.parametrize("rate", ["1/2", "2/3", "3/4", "5/6"])
def test_802_11n_s_packets_fill_their_symbols_and_come_back(rate):
    rng, seen = np.random.default_rng(0), set()
    for octets in (1, 14, 30, 60, 100, 140, 200, 260, 500, 1500):
        size, stbc = int(rng.choice([52, 104, 208, 312, 648, 1296])), octets % 3 == 0
        packet = gen.packet(
            "wifi", payload_bits=8 * octets + 16, rate=rate, symbol_bits=size, stbc=stbc
        )
        facts, sent = packet.facts, payloads(packet, 2)
        assert packet.coded_bits == facts["symbols"] * size
        assert facts["symbols"] % (1 + stbc) == 0
        found = gen.decode(packet, gen.encode(packet, sent, channel="awgn", point=11))
        assert found.passed.all()
        assert np.array_equal(found.bits, sent)
        seen |= {key for key in ("punctured", "repeated") if facts[key]}
    assert len(seen) == 2


@pytest.mark.parametrize(
    ("settings", "channel", "point"),
    [
        ({"payload_bits": 184, "coded_bits": 400, "qm": 4}, "qam16", 3.5),
        ({"payload_bits": 40, "coded_bits": 600, "rv": [0, 3]}, "awgn", 0.5),
    ],
)
def test_fer_counts_what_encode_and_decode_do(settings, channel, point):
    packet, frames = gen.packet("nr", **settings), 4000
    sent = payloads(packet, frames)
    heard = gen.encode(packet, sent, channel=channel, point=point)
    failed = (~gen.decode(packet, heard, decoder=MIN_SUM).passed).mean()
    limits = {"max_frames": 4 * frames, "min_errors": 4 * frames}
    (curve,) = gen.fer(packet, decoder=MIN_SUM, channel=channel, points=[point], **limits)
    assert 0.05 < failed < 0.6
    assert curve.points[0].fer == pytest.approx(failed, abs=4.5 * np.sqrt(failed / frames))


def test_fer_gives_a_curve_for_each_kind_of_block(qclift):
    flags = ["--code", "nr", "--payload-bits", 4872, "--coded-bits", 19_996, "--channel", "qam16"]
    curves = qclift("fer", *flags, "--points", 3, "--max-frames", 32, "--json").json["curves"]
    assert [c["label"] for c in curves] == [
        "nr:bg2,256 in 9996 bits, block 0",
        "nr:bg2,256 in 10000 bits, block 1",
    ]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--code nr", "names several codes"),
        ("--code nr --payload-bits 100", "needs --coded-bits"),
        ("--code nr --payload-bits 100 --coded-bits 301", "a multiple of Qm"),
        ("--code nr --payload-bits 100 --coded-bits 300 --rv 4", "rv"),
        ("--code nr --payload-bits 100 --coded-bits 300 --qm 3", "Qm"),
        ("--code nr --payload-bits 100 --coded-bits 300,200", "lists 2 transmissions"),
        ("--code nr --payload-bits 100 --coded-bits 300 --rate 526", "between 0 and 1"),
        ("--code nr --payload-bits 100 --coded-bits 300 --rate 1e999999999", "between 0 and 1"),
        ("--code nr --payload-bits 100 --coded-bits 300 --buffer-bits 50", "holds no parity"),
        ("--code nr --payload-bits 9001 --coded-bits 20000", "9000 and 9002 do"),
        ("--code nr:bg2,7 --payload-bits 71 --coded-bits 300", "up to 70"),
        ("--code tanner --payload-bits 10 --coded-bits 30", "not with tanner"),
        ("--code wifi --payload-bits 100", "needs --rate"),
        ("--code wifi --payload-bits 100 --rate 1/3 --symbol-bits 52", "not 1/3"),
    ],
)
def test_a_packet_that_cannot_be_is_refused_with_the_cause(qclift, flags, cause):
    done = qclift("encode", "--random", 1, *flags.split())
    assert (done.status, cause in done.err) == (2, True), done.err
