import json
import pickle
from dataclasses import asdict

import pytest

from sim.common.errors import InputError
from sim.decoder.spec import DecoderSpec


def test_gallager_a_and_b_part_above_column_weight_3():
    a, b = DecoderSpec(rule="gallager-a"), DecoderSpec()
    assert [a.flip_threshold(d) for d in range(1, 7)] == [1, 1, 2, 3, 4, 5]
    assert [b.flip_threshold(d) for d in range(1, 7)] == [1, 1, 2, 2, 3, 3]
    assert [b.decision_threshold(d) for d in range(1, 7)] == [2, 2, 3, 3, 4, 4]


@pytest.mark.parametrize(
    ("settings", "magnitudes", "hard_llr"),
    [
        ({}, [0, 1, 2, 2, 3, 4, 5, 5, 6, 7, 7], 2),
        ({"offset": 0}, [0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7], 2),
        ({"offset": 1}, [0, 0, 1, 2, 3, 4, 5, 6, 7, 7, 7], 3),
        ({"scale": 0.5, "offset": 1}, [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4], 5),
        ({"llr_bits": 2, "message_bits": 2}, [0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1], 1),
    ],
)
def test_message_magnitudes(settings, magnitudes, hard_llr):
    spec = DecoderSpec(rule="min-sum", **settings)
    assert [spec.message_magnitude(x) for x in range(11)] == magnitudes
    assert spec.hard_llr == hard_llr
    assert DecoderSpec(**asdict(spec)) == spec


@pytest.mark.parametrize("degree", range(1, 40))
def test_the_default_total_is_the_narrowest_that_never_saturates(degree):
    spec = DecoderSpec(rule="min-sum")
    assert spec.total_limit(degree) // 2 < 8 + 7 * degree <= spec.total_limit(degree)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rule": "belief"}, "unknown decoder"),
        ({"schedule": "serial"}, "unknown schedule"),
        ({"iterations": -1}, "iterations"),
        ({"iterations": 2.5}, "iterations"),
        ({"rule": "gallager-a", "threshold": 2}, "gallager-b only"),
        ({"floating": True}, "no floating-point form"),
        ({"llr_bits": 9}, "llr_bits"),
        ({"total_bits": 4}, "total_bits"),
        ({"llr_step": 0}, "llr_step"),
        ({"scale": float("nan")}, "scale"),
        ({"rule": "min-sum", "offset": 0.5}, "whole number of steps"),
        ({"rule": "min-sum", "scale": 0.8}, "such as 0.8125"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        DecoderSpec(**settings)


def test_a_spec_with_tables_survives_being_copied():
    spec = DecoderSpec(rule="min-sum", message_table=[0, 2, 2], class_tables=[(4, 1, [0, 0, 2])])
    stored = json.loads(json.dumps(vars(spec)))
    copies = [
        DecoderSpec(**stored),
        DecoderSpec(**spec.to_dict()),
        pickle.loads(pickle.dumps(spec)),
    ]
    assert {spec, *copies} == {spec}
    assert spec.message_table == (0, 2)
