import pytest

from gen.design.harm.critical import assess
from gen.design.harm.hard_patterns import hard_patterns
from gen.design.structure.trapping_sets import take_census
from gen.design.work import SECOND, Work
from sim.decoder.spec import DecoderSpec
from sim.model import Model


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ("flooding", [(5, 3, 3), (4, 4, 4), (5, 5, 5)]),
        ("layered", [(4, 4, 4), (5, 3, 4), (5, 5, 5)]),
    ],
)
def test_tanner_dominant_sets_in_order_of_critical_number(tanner, schedule, expected):
    model = Model(tanner.graph, DecoderSpec(schedule=schedule))
    census = take_census(tanner, Work(30 * SECOND))
    dominant = assess(census, [model], Work(SECOND)).dominant()
    assert [(r.kind.a, r.kind.b, r.critical_number) for r in dominant][:3] == expected


def test_hard_patterns_hold_failing_ones(tanner):
    spec = DecoderSpec()
    lightest = [pattern for pattern in hard_patterns(tanner, spec, 40, 1) if len(pattern) == 4]
    assert len(lightest) >= 4
    assert Model(tanner.graph, spec).failing(lightest).all()
