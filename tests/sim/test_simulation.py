from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gen.store.load import load_code
from sim.channel import channels
from sim.common.errors import InputError
from sim.decoder import reference
from sim.decoder.spec import DecoderSpec
from sim.model import decode
from sim.runs.runner import Goal, Runner
from sim.runs.simulation import simulate_point
from sim.runs.workers import open_workers

HAMMING = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]


def alike(a, a_trials, b, b_trials):
    return stats.fisher_exact([[a, a_trials - a], [b, b_trials - b]]).pvalue > 1e-4


def plain_chain(code, spec, channel, x, words, rng):
    received = channels.transmit(code.graph, spec, words, channel, x, code.rate, rng)
    return decode(code.graph, spec, received)


@pytest.mark.parametrize(
    ("settings", "channel", "x"),
    [
        ({}, "bsc", 0.04),
        ({"schedule": "flooding"}, "awgn", 5.5),
        ({"rule": "min-sum"}, "awgn", 2),
        ({"rule": "min-sum", "schedule": "flooding"}, "bsc", 0.07),
        ({"rule": "min-sum", "llr_bits": 8, "message_bits": 8, "llr_step": 0.1}, "awgn", 2),
        ({"rule": "min-sum", "floating": True}, "awgn", 2),
        ({"rule": "sum-product"}, "bsc", 0.08),
    ],
)
def test_counts_what_encoding_sending_and_decoding_give(
    tanner, runner, link_of, settings, channel, x, rng
):
    spec, frames = DecoderSpec(**settings, iterations=8), 20_000
    point, sent, received = simulate_point(
        runner, link_of(tanner, spec, channel), x, Goal(frames), ""
    )
    words = tanner.encoder.random_codewords(frames, rng)
    plain = plain_chain(tanner, spec, channel, x, words, rng)
    wrong = plain.bits != words
    info = wrong[:, tanner.encoder.info_positions]
    assert point.frames == frames
    assert alike(point.frame_errors, frames, wrong.any(axis=1).sum(), frames)
    assert alike(point.message_errors, frames, info.any(axis=1).sum(), frames)
    assert abs(point.ber - info.mean()) < 1.5 * (point.ber_high - point.ber_low)
    spread = point.mean_iterations_high - point.mean_iterations_low
    assert abs(point.mean_iterations - plain.iterations.mean()) < 1.5 * spread < 0.15

    assert len(np.unique(sent, axis=0)) == 100
    assert not tanner.graph.syndrome(sent).any()
    assert (decode(tanner.graph, spec, received).bits != sent).any(axis=1).all()
    assert reference.decode(tanner.graph, spec, received[0]).bits != sent[0].tolist()


def test_results_hold_for_random_codewords_where_the_zero_word_flatters(runner, link_of, rng):
    code, frames = load_code(np.array(HAMMING), format="dense"), 200_000
    spec = DecoderSpec(rule="min-sum", llr_bits=2, message_bits=2, llr_step=4, iterations=5)
    point = simulate_point(runner, link_of(code, spec, "awgn"), 3, Goal(frames), "").point
    words = code.encoder.random_codewords(frames, rng)
    on_random = plain_chain(code, spec, "awgn", 3, words, rng)
    wrong = (on_random.bits != words).any(axis=1)
    on_zero = plain_chain(code, spec, "awgn", 3, 0 * words, rng).bits.any(axis=1)
    assert alike(point.frame_errors, frames, wrong.sum(), frames)
    assert alike(point.undetected, frames, (wrong & on_random.converged).sum(), frames)
    assert on_zero.mean() < point.low / 2


def test_no_errors_give_an_upper_bound(tanner, runner, link_of):
    point, sent, _ = simulate_point(
        runner, link_of(tanner, DecoderSpec(), "bsc"), 0, Goal(1000), ""
    )
    assert (point.frame_errors, point.fer, point.low, len(sent)) == (0, 0, 0, 0)
    assert point.high == point.ber_high == pytest.approx(1 - 0.025 ** (1 / 1000))


def counts(link, goal, *, threads=1, **options):
    with open_workers(threads) as workers:
        point, _, received = simulate_point(Runner(workers, **options), link, 0.02, goal, "")
    return replace(point, seconds=0), received.tobytes()


@pytest.fixture
def link(tanner, link_of):
    return link_of(tanner, DecoderSpec(), "bsc")


@pytest.mark.parametrize("goal", [Goal(10**9, 300), Goal(77_777)])
def test_the_seed_alone_decides_the_counts(link, goal):
    assert counts(link, goal) == counts(link, goal, threads=5)
    assert counts(link, goal) != counts(link, goal, seed=1)


def test_an_interrupted_run_resumes_without_repeating_a_frame(link, tmp_path):
    def interrupt(step, fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    goal, seen = Goal(300_001), []
    with pytest.raises(KeyboardInterrupt):
        counts(link, goal, folder=tmp_path, progress=interrupt)
    resumed = counts(link, goal, threads=3, folder=tmp_path, progress=lambda _, f: seen.append(f))
    assert resumed == counts(link, goal)
    assert 0.3 < seen[0] < 1


def test_saved_progress_serves_longer_goals_and_leaves_shorter_ones_alone(link, tmp_path):
    for goal in (Goal(50_001), Goal(10**9, 400), Goal(10**9, 20), Goal(1500), Goal(50_001)):
        assert counts(link, goal, folder=tmp_path) == counts(link, goal)
    other = replace(link, spec=DecoderSpec(iterations=2))
    assert counts(other, Goal(50_001), folder=tmp_path) == counts(other, Goal(50_001))


def test_damaged_progress_is_named(link, tmp_path):
    counts(link, Goal(5000), folder=tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(InputError, match=f"{file.name} is damaged"):
        counts(link, Goal(5000), folder=tmp_path)


def test_meets_published_curves(data):
    from benchmarks.reference_curves import compare, read_reference

    for file in sorted((data / "curves").glob("*.txt")):
        published = read_reference(file)
        waterfall = [p for p in published.points if 0.01 < p[2] / p[1] < 0.5][-1:]
        if published.exact:
            ((*_, p_value),) = compare(
                published._replace(points=waterfall), data / "matrices", 1, 1e9
            )
            assert p_value > 1e-3, file.name
