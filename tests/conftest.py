import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from gen.cli.main import main
from gen.codes import catalogue
from sim.decoder.spec import DecoderSpec

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public matrices and curves, which the project does not ship."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def tanner():
    return catalogue.tanner()


@pytest.fixture
def qclift(capfd, tmp_path, monkeypatch):
    """Run a command in a scratch folder; gives its status, out, err, and json if it printed any."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capfd.readouterr()
        parsed = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=parsed)

    return run


def _draw_table(rng, levels):
    """It need not use every level, nor reach the top one."""
    length = int(rng.choice([3, 9, 16, 17, 40]))
    return sorted([levels[0], *rng.choice(levels, length).tolist(), int(rng.choice(levels[1:]))])


def _draw_tables(rng):
    hard, ties = rng.random() < 0.4, str(rng.choice(["zero", "channel"]))
    llr_bits, message_bits = 1 if hard else int(rng.integers(2, 8)), int(rng.integers(2, 6))
    most = 1 << message_bits - 1
    count = int(rng.choice([most, rng.integers(2, most + 1)]))
    top = int(rng.choice([count, count + 3, 40, 127]))
    levels = sorted(rng.choice(range(1, top + 1), count, replace=False).tolist())
    if not hard or ties == "zero" or rng.random() < 0.4:
        levels[0] = 0
    settings = {"llr_bits": llr_bits, "message_bits": message_bits, "ties": ties}
    if rng.random() < 0.85:
        settings["message_table"] = _draw_table(rng, levels)
        least = rng.integers(1, 6, (rng.integers(0, 5), 2))
        settings["class_tables"] = [(*pair, _draw_table(rng, levels)) for pair in least]
    if rng.random() < 0.6:
        inputs = np.sort(rng.integers(1, top + 1, 1 << llr_bits - 1)).tolist()
        settings["llr_table"] = inputs if hard else [0, *inputs[1:]]
    if llr_bits in (2, 3) and rng.random() < 0.7:
        settings["read_thresholds"] = [[0.4], [0.2, 0.4, 0.7]][llr_bits - 2]
        settings["llr_table"] = inputs if "llr_table" in settings else None
    spec = DecoderSpec(rule="min-sum", **settings)
    narrowest = max(spec.message_limit, spec.input_magnitude(spec.llr_limit)).bit_length() + 2
    return replace(spec, total_bits=narrowest) if rng.random() < 0.25 else spec


def _draw_rescue(rng, iterations):
    spec = _draw_tables(rng) if rng.random() < 0.8 else DecoderSpec(rule="min-sum")
    signed, phases = (spec.llr_bits, spec.ties) == (1, "channel"), []
    for _ in range(rng.integers(1, 5)):
        count = int(rng.integers(2, (1 << spec.message_bits - 1) + 1))
        top = int(rng.choice([count + 3, 40, 127]))
        levels = sorted(rng.choice(range(1, top + 1), count, replace=False).tolist())
        levels[0] *= signed and rng.random() < 0.5
        table = [0] if rng.random() < 0.2 else _draw_table(rng, levels)
        phases.append((int(rng.integers(1, 3)), table))
    rescued = replace(spec, iterations=iterations, total_bits=None, rescue_tables=phases)
    largest = max(rescued.largest_message, spec.input_magnitude(spec.llr_limit))
    return replace(rescued, total_bits=spec.total_bits and largest.bit_length() + 2)


@pytest.fixture
def draw_rescue():
    """From a generator and the first phase's iterations, min-sum with random phases after it."""
    return _draw_rescue


@pytest.fixture
def draw_tables():
    """From a generator, min-sum with random tables, classes, input and ties."""
    return _draw_tables
