import pytest

import gen

AR4JA = [[1, 2, 0, 0, 0], [0, 3, 1, 1, 1], [0, 1, 2, 2, 1]]


def thresholds(source, **settings):
    return gen.analyze(gen.load_code(source, **settings))["protograph"]["thresholds"]


@pytest.mark.parametrize(
    ("recipe", "db", "crossover"), [("3,6", 1.10, 0.084), ("4,8", 1.54, 0.076)]
)
def test_richardson_and_urbanke_s_thresholds(recipe, db, crossover):
    found = thresholds(f"protograph:{recipe}")
    assert found["awgn"] == pytest.approx({"point": db, "limit": 0.187}, abs=0.011)
    assert found["bsc"] == pytest.approx({"point": crossover, "limit": 0.11}, abs=0.001)
    assert found["bsc"]["point"] < found["read2"]["point"] < found["read3"]["point"]


def test_parallel_edges_and_punctured_columns_count():
    assert thresholds([[3, 3]], format="protograph") == thresholds("protograph:3,6")
    found = thresholds(AR4JA, format="protograph", puncture="1")
    assert ([*found], found["awgn"]["point"]) == (["awgn"], pytest.approx(0.628, abs=0.011))


def test_a_protograph_that_can_never_decode_has_none():
    """Every check meets the punctured column twice, so no message ever starts."""
    table = [[2, 1, 1, 1, 1], [2, 1, 1, 1, 1]]
    assert thresholds(table, format="protograph", puncture="0")["awgn"]["point"] is None
