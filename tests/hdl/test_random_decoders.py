"""Small random codes and settings: the gateware must equal the model, and keep its timing."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from gen.hdl.decoder import AxiDecoder
from gen.hdl.engines import as_scheduled, check_order
from gen.hdl.options import HardwareOptions
from gen.hdl.order.folding import fold, lane_choices, plain_lane_choices
from gen.hdl.serial.cost import SerialCost
from sim.channel.channels import fill_unsent
from sim.decoder import reference
from sim.decoder.spec import DecoderSpec
from sim.ports import status_bits


def draw_spec(rng):
    iterations = int(rng.choice([1, 2, 3, 4, 6]))
    if rng.random() < 0.4:
        threshold = rng.choice([None, None, 1, 2, 5])
        rule = "gallager-b" if threshold or rng.random() < 0.6 else "gallager-a"
        return DecoderSpec(rule=rule, threshold=threshold, iterations=iterations)
    llr_bits, message_bits = (int(rng.choice([2, 3, 4, 4, 5, 6, 8])) for _ in range(2))
    return DecoderSpec(
        rule="min-sum",
        iterations=iterations,
        llr_bits=llr_bits,
        message_bits=message_bits,
        total_bits=rng.choice([None, None, max(llr_bits, message_bits) + 1, 16]),
        offset=int(rng.choice([0, 0, 1, 2])),
        scale=float(rng.choice([1, 1, 0.75, 0.8125, 0.25])),
    )


def draw_decoder(draw, seed, draw_spec=draw_spec, modem=False, wide=False, fast=False, soft=False):
    """A `wide` one has a fold that is not plain, and a `fast` one banks or copies.

    A `soft` one gives totals or takes syndromes, as far as its rule and its code allow.
    """
    rng = np.random.default_rng(seed)
    base, spec, N = draw.base(rng), draw_spec(rng), int(rng.choice([1, 1, 2, 3, 4, 5, 7]))
    ports = rng.choice(
        [{}, {}, {"stream_width": 32}, {"symbols_per_beat": int(rng.integers(1, 20))}]
    )
    if wide:
        base, N = (
            (draw.sums if rng.random() < 0.4 else draw.hidden)(rng),
            int(rng.choice([1, 1, 1, 2])),
        )
        lanes = sorted({*lane_choices(base, N)} - {*plain_lane_choices(base, N)})
        options = HardwareOptions(
            lanes=rng.choice(lanes), interleave=rng.choice([None, 1, 3]), **ports
        )
    elif rng.random() < 0.35 and not (fast or soft):
        options = HardwareOptions(arch="parallel", **ports)
    else:
        lanes = [P for P in plain_lane_choices(base, N) if base.indices.size * N <= 60 * P]
        options = HardwareOptions(
            lanes=rng.choice([None, None, *lanes]),
            interleave=rng.choice([None, None, 1, 3]),
            **ports,
        )
    code = base.with_check_order(check_order(base, N, spec, options))
    code = code.lift(N, rng.integers(0, N, base.indices.shape))
    if modem:
        code = draw.unsent(rng, code)
        options = replace(
            options,
            output="message" if code.k and rng.random() < 0.6 else "codeword",
            sent_only=bool(rng.random() < 0.7),
            tag_bits=rng.choice([None, 1, 7, 32]),
            count_changes=bool(rng.random() < 0.6),
        )
    if fast:
        most = max(len({block.word for block in own}) for own in fold(code, options.lanes).layers)
        banks = rng.choice([1, most, *rng.integers(1, most + 1, 3)])
        copies = rng.choice([None, None, 2, 3] if banks > 1 else [1, 2, 3])
        options = replace(options, blocks_per_clock=banks, decoders=copies)
    if soft:
        symbols = len(code.graph.frame) if options.sent_only else code.n
        fits = bool(code.graph.check_degrees.all()) and code.m <= symbols
        options = replace(options, syndrome=fits and bool(rng.random() < 0.85))
        if spec.form.keeps_totals and rng.random() < 0.8:
            options = replace(options, output="soft", output_bits=rng.choice([None, 2, 3, 5, 12]))
    return AxiDecoder(code, as_scheduled(code, spec, options), options)


@pytest.fixture(autouse=True)
def treat_some_decoders_as_large(seed, monkeypatch, slice_small_decoders):
    if seed % 5 < 2:
        monkeypatch.setattr(SerialCost, "compression_pays", lambda self: True)
    if seed % 2:
        slice_small_decoders(monkeypatch)


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(s, marks=pytest.mark.slow) for s in range(quick, slow))]


def every_kind(quick, slow):
    kinds = {"plain": 1, "modem": 4, "wide": 3, "wide modem": 6}
    kinds |= {"fast": 2, "fast wide modem": 6, "soft": 2, "soft fast wide": 3}
    cases = [
        pytest.param(
            seed,
            {word: word in name for word in ("modem", "wide", "fast", "soft")},
            marks=[pytest.mark.slow] * (seed >= quick // share),
            id=f"{seed}-{name}",
        )
        for name, share in kinds.items()
        for seed in range(slow // (6 if "fast" in name else min(share, 2)))
    ]
    return pytest.mark.parametrize(("seed", "kind"), cases)


@pytest.mark.parametrize("seed", seeds(8, 150))
def test_equals_the_model_under_stalls(rig, draw, seed):
    check_under_stalls(rig, draw_decoder(draw, seed), seed)


@pytest.mark.parametrize("seed", seeds(5, 100))
def test_tables_equal_the_model_under_stalls(rig, draw, draw_tables, seed):
    decoder = draw_decoder(draw, 4000 + seed, lambda rng: replace(draw_tables(rng), iterations=3))
    check_under_stalls(rig, decoder, seed)


@pytest.mark.parametrize("seed", seeds(3, 80))
def test_a_modems_ports_equal_the_model_under_stalls(rig, draw, seed):
    check_under_stalls(rig, draw_decoder(draw, 5000 + seed, modem=True), seed)


@pytest.mark.parametrize("seed", seeds(8, 200))
def test_wide_layers_and_hidden_circulants_equal_the_model(rig, draw, draw_tables, seed):
    def tables(rng):
        return replace(draw_tables(rng), iterations=3)

    spec = tables if seed % 4 > 1 else draw_spec
    check_under_stalls(rig, draw_decoder(draw, 6000 + seed, spec, seed % 7 == 0, wide=True), seed)


@pytest.mark.parametrize("seed", seeds(10, 70))
def test_rescue_equals_the_model_under_stalls(rig, draw, draw_rescue, seed):
    def spec(rng):
        return draw_rescue(rng, int(rng.integers(0, 3)))

    decoder = draw_decoder(draw, 7000 + seed, spec, modem=seed % 7 == 0, wide=seed % 3 == 0)
    check_under_stalls(rig, decoder, seed)


@pytest.mark.parametrize("seed", seeds(12, 120))
def test_banks_and_copies_equal_the_model_under_stalls(rig, draw, draw_rescue, seed):
    spec = draw_spec if seed % 4 else lambda rng: draw_rescue(rng, 1)
    kind = {"modem": seed % 7 < 2, "wide": seed // 3 % 3 == 0, "fast": True}
    check_under_stalls(rig, draw_decoder(draw, 8000 + seed, spec, **kind), seed)


@pytest.mark.parametrize("seed", seeds(16, 160))
def test_soft_output_and_syndromes_equal_the_model_under_stalls(rig, draw, draw_rescue, seed):
    spec = draw_spec if seed % 3 == 0 else lambda rng: draw_rescue(rng, 2)
    kind = {"modem": seed % 7 < 3, "wide": seed // 2 % 3 == 0, "fast": seed // 4 % 3 == 1}
    check_under_stalls(rig, draw_decoder(draw, 10_000 + seed, spec, soft=True, **kind), seed)


def check_under_stalls(rig, decoder, seed):
    stimuli = rig.stimuli(decoder, seed)
    frames = stimuli.mixed(24, [[0]])
    expected = stimuli.ports.output_beats(*stimuli.answers(frames))
    observed = rig.stream(decoder, frames, stall=(0, 0.2, 0.6)[seed % 3])
    np.testing.assert_array_equal(observed.beats, expected)


@every_kind(6, 80)
def test_a_lone_frame_has_the_stated_latency(rig, draw, seed, kind):
    decoder = draw_decoder(draw, 1000 + seed, **kind)
    core, stimuli = decoder.core, rig.stimuli(decoder, seed)
    frames = stimuli.noisy(4, 0.2, "bsc")
    if core.options.sent_only:
        fill_unsent(core.code.graph, core.spec, frames.symbols)
    graph, limit = core.code.graph, (1 << core.output_symbol_bits - 1) - 1
    decode = partial(reference.decode_towards, graph, core.spec)
    outcomes, totals = zip(*map(decode, frames.symbols, graph.syndrome(frames.sent)), strict=True)
    shown = np.clip(totals, -limit, limit) if limit else np.array([own.bits for own in outcomes])
    bits = shown[:, core.columns.outputs]
    observed = rig.stream(decoder, frames, one_at_a_time=True)
    np.testing.assert_array_equal(stimuli.ports.output_symbols(observed.beats), bits)
    stated = [core.timing.latency_for(outcome.iterations) for outcome in outcomes]
    assert (observed.left - observed.entered).tolist() == stated


@every_kind(3, 30)
def test_capacity_bounds_the_frames_inside(rig, draw, seed, kind):
    decoder = draw_decoder(draw, 2000 + seed, **kind)
    core, stimuli = decoder.core, rig.stimuli(decoder, seed)
    frames = stimuli.noisy(core.capacity + 2, 0.1, "bsc")
    frames = replace(frames, limits=frames.limits * 0)
    wait = len(frames) * core.timing.latency
    observed = rig.stream(decoder, frames, blocked_for=wait)
    assert core.plan.contexts <= (observed.entered < wait).sum() <= core.capacity
    expected = stimuli.ports.output_beats(*stimuli.answers(frames))
    np.testing.assert_array_equal(observed.beats, expected)


@every_kind(4, 60)
def test_sustained_throughput_is_as_stated(rig, draw, seed, kind):
    decoder = draw_decoder(draw, 3000 + seed, **kind)
    core, stimuli = decoder.core, rig.stimuli(decoder, seed)
    pool = stimuli.noisy(64, 0.4, "bsc")
    used = stimuli.answers(pool)[1] % (1 << status_bits(core.spec.iteration_limit)) >> 2
    timing, iterations = core.timing, int(used.max())
    decoding = iterations * timing.clocks_per_iteration + timing.clocks_per_frame
    steady = timing.port_clocks <= decoding / 2
    count = (2 if steady else 12) * core.plan.contexts
    left = rig.stream(decoder, pool[np.full(core.capacity + count, used.argmax())]).left
    clocks = left[-1] - left[-1 - count]
    if steady:
        assert clocks == pytest.approx(count * decoding)
    # Where the ports set the pace, the window can end anywhere in a cycle of uneven intervals.
    stated = count * timing.interval_for(iterations) + core.plan.iteration_latency
    assert count * decoding - 1e-6 <= clocks <= stated


@every_kind(3, 40)
def test_quick_frames_are_no_slower_than_stated(rig, draw, seed, kind):
    """Here the buffers set the pace, and frames can fall into a cycle of several intervals."""
    decoder = draw_decoder(draw, 7000 + seed, **kind)
    core, stimuli = decoder.core, rig.stimuli(decoder, seed)
    count, iterations = 12 * core.plan.contexts, min(seed % 3 // 2, core.spec.iteration_limit)
    frames = stimuli.noisy(core.capacity + count, 0.4, "bsc")
    left = rig.stream(decoder, replace(frames, limits=frames.limits * 0 + iterations)).left
    stated = count * core.timing.interval_for(iterations)
    assert left[-1] - left[-1 - count] <= stated + core.plan.iteration_latency


@every_kind(2, 24)
def test_uneven_frames_are_no_slower_than_the_schedule_says(rig, draw, seed, kind):
    """Frames leave in order, so a slow one holds up others."""
    decoder = draw_decoder(draw, 9000 + seed, **kind)
    core, stimuli = decoder.core, rig.stimuli(decoder, seed)
    rounds, count = 4 + -(-core.capacity // (2 * core.plan.contexts)), 2 * core.plan.contexts
    frames = stimuli.noisy(count, 0.4, "bsc")
    frames = replace(frames, limits=frames.limits * (stimuli.rng.random(count) < 0.3))
    used = stimuli.answers(frames)[1] % (1 << status_bits(core.spec.iteration_limit)) >> 2
    left = rig.stream(decoder, frames[np.tile(np.arange(count), rounds)]).left
    stated = 3 * count * core.mean_interval(used.tolist() * 40)
    assert left[-1] - left[-1 - 3 * count] <= stated + core.plan.iteration_latency
