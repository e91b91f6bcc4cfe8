"""Stages that run side by side, and facts that they share."""

import threading

import pytest

import gen
from gen.design.lifting import methods
from gen.design.lifting.girth import Climb
from gen.design.proof.known import Known
from gen.design.structure.trapping_sets import take_census
from gen.design.threads import Backstage
from gen.design.work import SECOND, Work


def test_a_stage_behind_is_silent_and_stops_when_the_one_in_front_fails():
    shown, began, ended = [], threading.Event(), threading.Event()
    backstage = Backstage(lambda step, _: shown.append(step))

    def back():
        try:
            while True:
                backstage("behind", None)
                began.set()
        finally:
            ended.set()

    def front():
        began.wait(60)
        raise gen.InputError("no")

    with pytest.raises(gen.InputError):
        backstage.run(front, back)
    assert (ended.wait(60), shown) == (True, [])


def test_a_census_that_goes_on_from_a_smaller_one_counts_the_same(tanner):
    known = Known()
    small = known.census(tanner, Work(SECOND / 500), 1)
    both = known.census(tanner, Work(SECOND / 5), 1), take_census(tanner, Work(SECOND / 5), 1)
    resumed, fresh = ({(k.a, k.b): k.count for k in each.classes} for each in both)
    assert len(small.classes) < len(fresh)
    assert fresh.items() <= resumed.items()


@pytest.mark.slow
def test_a_glance_at_single_edges_loses_nothing_against_searching_them(tanner, monkeypatch):
    def score(code):
        floor = gen.analyze(code, effort=0.3)["floor"]
        return floor["j_lower"], -floor["n_j"]

    quick = methods.design_lifting(tanner, 5, gen.DecoderSpec(), effort=0.3)
    monkeypatch.setattr(Climb, "trails", lambda *_: False)
    assert score(quick) >= score(methods.design_lifting(tanner, 5, gen.DecoderSpec(), effort=0.3))
