"""The named codes, held to the standards' tables and to published codewords."""

import json

import numpy as np
import pytest

import gen
from gen.codes.code import Code

NAMES = [entry["name"] for entry in gen.list_codes()]
QUICK = [name for number, name in enumerate(NAMES) if number % 9 == 0 and "normal" not in name]


def table(data, family):
    return json.loads((data / "standards" / f"{family}.json").read_text())


def bits(text):
    return np.frombuffer(text.encode(), np.uint8) - ord("0")


def blocks(name):
    return gen.load_code(name).blocks.tolist()


def test_every_family_is_whole(qclift):
    listed = qclift("codes", "--json").json["codes"]
    counts = dict(
        zip(*np.unique([c["name"].split(":")[0] for c in listed], return_counts=True), strict=True)
    )
    assert counts == {
        **{"wifi": 12, "wimax": 114, "nr": 102, "ccsds-tc": 3, "ar4ja": 9},
        **{"ccsds-c2": 1, "dvb-s2": 21, "10gbase-t": 1},
    }
    assert len(qclift("codes", "nr:bg2", "--json").json["codes"]) == 51
    assert "wifi:1944,5/6" in qclift("codes", "wifi").out
    assert "did you mean wifi:" in qclift("codes", "wlan").err


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in NAMES]
)
def test_a_code_has_the_size_that_is_listed_and_its_message_first(name):
    code, (listed,) = gen.load_code(name), gen.list_codes(name)
    assert (code.k, len(code.graph.frame)) == (listed["k"], listed["sent"])
    assert np.array_equal(code.encoder.info_positions, len(code.shortened) + np.arange(code.k))


def test_every_published_codeword_is_met(data):
    lines = [*map(json.loads, (data / "vectors" / "codewords.jsonl").read_text().splitlines())]
    assert len(lines) > 50
    for line in lines:
        (word,) = gen.encode(line["code"], [bits(line["message"])], sent_only=True)
        assert np.array_equal(word, bits(line["codeword"])), line["code"]


def test_the_tables_are_the_standards(data):
    for name, own in table(data, "wifi")["codes"].items():
        assert (
            blocks(f"wifi:{name}") == Code.from_exponents(own["shifts"], Z=own["Z"]).blocks.tolist()
        )
    wimax = table(data, "wimax")
    for n in wimax["lengths"]:
        for rate, own in wimax["codes"].items():
            shifts, Z = np.array(own["shifts"]), n // 24
            scaled = (
                shifts * Z // 96
                if own["scaling"] == "floor"
                else np.where(shifts < 0, -1, shifts % Z)
            )
            assert blocks(f"wimax:{n},{rate}") == Code.from_exponents(scaled, Z=Z).blocks.tolist()
    nr = table(data, "nr")
    for graph, own in nr["graphs"].items():
        for number, sizes in enumerate(nr["sizes"]):
            for Z in sizes:
                wanted = [[row, column, e[number] % Z] for row, column, *e in own["entries"]]
                assert blocks(f"nr:{graph},{Z}") == wanted
    for family in ("ccsds-tc", "ar4ja"):
        for name, own in table(data, family)["codes"].items():
            assert blocks(f"{family}:{name}") == sorted(own["circulants"])
    graph = gen.load_code("10gbase-t").graph
    checks = [graph.variables_of(check).tolist() for check in range(graph.m)]
    assert checks == table(data, "10gbase-t")["checks"]
    for name, own in table(data, "dvb-s2")["codes"].items():
        graph = gen.load_code(f"dvb-s2:{name}").graph
        for group, line in enumerate(own["addresses"]):
            wanted = sorted((x + 7 * own["q"]) % graph.m for x in line)
            assert graph.checks_of(360 * group + 7).tolist() == wanted


def test_c2_s_parity_is_that_of_the_standard_s_generator(data):
    code = gen.load_code("ccsds-c2")
    for block, row in enumerate(table(data, "ccsds-c2")["generator"]):
        message = np.zeros(14 * 511, np.uint8)
        message[511 * block + 100] = 1
        wanted = [np.roll(bits(f"{int(half, 16):0511b}"), 100) for half in row]
        assert np.array_equal(code.encoder.encode(message[18:])[-1022:], np.concatenate(wanted))


def test_c2_s_frame_goes_through_encode_and_decode_and_its_record():
    code, spec = gen.load_code("ccsds-c2"), gen.DecoderSpec(rule="min-sum")
    words = gen.encode(code, random=3)
    llrs = gen.encode(code, random=3, channel="awgn", point=5)
    assert llrs.shape == (3, 8160)
    assert np.array_equal(gen.decode(code, llrs, decoder=spec).bits, words)
    again = Code.from_dict(json.loads(json.dumps(code.to_dict())))
    assert (again.conventions, again.graph.digest) == (code.conventions, code.graph.digest)
    fewer = gen.load_code("ccsds-c2", shorten="18-99", puncture="8170-8175")
    assert (fewer.k, len(fewer.graph.frame)) == (7136 - 82, 8160 - 88)
    assert code.lift(2, 0).k == 2 * (7156 - 18)


@pytest.mark.parametrize(
    ("given", "offered"),
    [
        ("wifi:648", "wifi:648,1/2"),
        ("WIFI:1944,5/6", "wifi:1944,5/6"),
        ("wifi:1/2,1296", "wifi:1296,1/2"),
        ("wimax:2304,2/3", "wimax:2304,2/3A"),
        ("5g:bg1,385", "nr:bg1,384"),
        ("dvbs2:short,0.5", "dvb-s2:short,1/2"),
        ("10gbaset", "10gbase-t"),
        ("ar4ja:1000,4/5", "ar4ja:1024,4/5"),
    ],
)
def test_a_name_that_is_nearly_right_gets_the_nearest(given, offered):
    with pytest.raises(gen.InputError, match=f"did you mean {offered}"):
        gen.load_code(given)


def test_a_file_wins_over_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gen.convert("tanner", "ccsds-c2", to="alist")
    assert gen.load_code("ccsds-c2").n == 155
    with pytest.raises(gen.InputError, match="is not a file"):
        gen.load_code("missing.alist")
