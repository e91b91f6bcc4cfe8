"""The tester's noise and codewords, on the host's copy, which test_run.py holds to the chip."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from boards import replay
from boards.noise_table import alias_table, byte_weights
from boards.plan import Plan
from sim import model
from sim.channel import channels
from sim.decoder.spec import DecoderSpec

GALLAGER, MIN_SUM = DecoderSpec(), DecoderSpec(rule="min-sum")
UNLIKELY = 1e-4


def source(code, spec, channel, x, *, units=4, seed=1):
    ports = {"verilog": b"", "module": "", "symbols_per_beat": 31, "port_symbol_bits": 8}
    plan = Plan(graph=code.graph, encoder=code.encoder, spec=spec, units=units, **ports)
    return replay.Replay(plan, alias_table(byte_weights(spec, channel, x, code.rate)), seed)


def errors(run, first, count):
    sent, received = run.frames(first, count)
    return sent ^ received


def fits(counts, probabilities):
    """Pearson's test, with all the cells that expect fewer than five taken as one."""
    expected = probabilities * counts.sum()
    rare = expected < 5
    cells = [np.append(part[~rare], part[rare].sum()) for part in (counts, expected)]
    kept = cells[1] > 0
    return stats.chisquare(cells[0][kept], cells[1][kept]).pvalue > UNLIKELY


def test_the_generator_is_xoroshiro128_plus_plus():
    # The values of rand_xoshiro's test, which come from the authors' C program.
    outputs = replay.generate(np.array([[1, 2]], np.uint64), 4).ravel().tolist()
    assert outputs == [393217, 669327710093319, 1732421326133921491, 11394790081659126983]


def test_skipping_ahead_equals_stepping(tanner):
    run = source(tanner, MIN_SUM, "awgn", 3)
    for whole, part in zip(run.frames(0, 5000), run.frames(4321, 679), strict=True):
        assert np.array_equal(whole[4321:], part)
    assert np.array_equal(run.frames(10**15, 3)[1][2], run.frames(10**15 + 2, 1)[1][0])


def realised(table):
    weights = [0] * 256
    for byte, entry in enumerate(table.tolist()):
        weights[byte] += entry >> 8
        weights[entry & 255] += (1 << 56) - (entry >> 8)
    return [Fraction(weight, 1 << 64) for weight in weights]


@pytest.mark.parametrize("p", [0, 1e-9, 1e-3, 0.01, 0.5])
def test_the_table_gives_every_error_pattern_its_probability(p):
    found, exact = realised(alias_table(byte_weights(GALLAGER, "bsc", p, 0.5))), Fraction(p)
    wanted = [exact ** b.bit_count() * (1 - exact) ** (8 - b.bit_count()) for b in range(256)]
    assert sum(abs(a - b) for a, b in zip(found, wanted, strict=True)) <= Fraction(1, 1 << 56)


@pytest.mark.parametrize("bits", [2, 3, 4, 6, 8])
def test_awgn_llrs_have_the_quantiser_s_distribution(tanner, bits):
    spec = replace(MIN_SUM, llr_bits=bits, llr_step=16 / 2**bits)
    sent, received = source(tanner, spec, "awgn", 3).frames(0, 10_000)
    as_for_zeros = np.where(sent, -received.astype(int), received).ravel() + spec.llr_limit
    probabilities = channels.llr_probabilities(spec, 3, tanner.rate)
    assert fits(np.bincount(as_for_zeros, minlength=len(probabilities)), probabilities)


def check_weights(run, p, batches):
    """Errors in a frame are binomial, out to the frames that come a few times in the sample."""
    counts = np.zeros(156)
    for batch in range(batches):
        weights = errors(run, batch * 100_000, 100_000).sum(axis=1, dtype=np.uint8)
        counts += np.bincount(weights, minlength=156)
    law = stats.binom(155, p)
    assert fits(counts, law.pmf(np.arange(156)))
    for weight in range(2, 12):
        tail = stats.binomtest(int(counts[weight:].sum()), int(counts.sum()), law.sf(weight - 1))
        assert tail.pvalue > UNLIKELY


@pytest.mark.parametrize(("units", "p"), [(1, 0.01), (4, 0.001)])
def test_frames_with_many_errors_are_as_rare_as_they_should_be(tanner, units, p):
    check_weights(source(tanner, GALLAGER, "bsc", p, units=units), p, 20)


@pytest.mark.slow
def test_even_the_rarest_frames_in_a_hundred_million(tanner):
    check_weights(source(tanner, GALLAGER, "bsc", 0.002), 0.002, 1000)


def test_no_two_or_three_places_err_together_too_often(tanner):
    """Within a frame and across to the next. A shift register's taps would show in the triples."""
    p, count = 0.1, 50_000
    wrong = errors(source(tanner, GALLAGER, "bsc", p), 0, 2 * count).reshape(count, 310)
    centred = ((wrong - p) / math.sqrt(p * (1 - p))).astype(np.float32)
    scores = [(centred.T @ centred)[np.triu_indices(310, 1)]]
    for first in (0, 13, 30):
        rest = centred[:, first + 1 :]
        scores.append(((rest.T * centred[:, first]) @ rest)[np.triu_indices(rest.shape[1], 1)])
    for score in scores:
        assert np.abs(score).max() / math.sqrt(count) < 6
        assert score.std() / math.sqrt(count) == pytest.approx(1, abs=0.03)


def test_seeds_give_unrelated_noise(tanner):
    a, b = (errors(source(tanner, GALLAGER, "bsc", 0.5, seed=s), 0, 2000) for s in (0, 1 << 63))
    assert stats.binomtest(int((a ^ b).sum()), a.size).pvalue > UNLIKELY


def test_the_words_are_many_different_codewords(tanner):
    sent, _ = source(tanner, MIN_SUM, "awgn", 3).frames(0, 4096)
    assert not tanner.graph.syndrome(sent).any()
    assert len(np.unique(sent, axis=0)) == 4096
    assert (sent.mean(axis=0) == 0.5).all()


def test_gallager_treats_every_word_alike(tanner):
    sent, received = source(tanner, GALLAGER, "bsc", 0.05).frames(0, 2000)
    on_words, on_zeros = (
        model.decode(tanner.graph, GALLAGER, y) for y in (received, received ^ sent)
    )
    assert on_zeros.bits.any()
    assert np.array_equal(on_words.bits ^ sent, on_zeros.bits)


def test_the_words_do_not_flatter_min_sum(tanner):
    """The same noise on the tester's words, on fresh random ones, and on the zero word."""
    spec = replace(MIN_SUM, iterations=2)
    sent, received = source(tanner, spec, "awgn", 4).frames(0, 100_000)
    noise = np.where(sent, -received, received)

    def failures(words):
        decoded = model.decode(tanner.graph, spec, np.where(words, -noise, noise))
        return int((decoded.bits != words).any(axis=1).sum())

    fresh = failures(tanner.encoder.random_codewords(100_000, np.random.default_rng(0)))
    assert abs(failures(sent) - fresh) < 3 * math.sqrt(fresh)
    assert failures(np.zeros_like(sent)) < fresh - 10 * math.sqrt(fresh)
