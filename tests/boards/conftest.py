"""Small builds, and boards that hold them under Verilator. Each is made once, on first use."""

import os
import select
import threading
import tty
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import pytest

import gen
from boards.simulated import serving
from gen.jobs.board.plan import plan_for
from gen.jobs.board.port import compile_board

BASE = [[0, 0, 0, 0, 0], [0, 1, 2, 4, 3], [0, 3, 6, -1, 1]]
MIN_SUM = gen.DecoderSpec(rule="min-sum", iterations=9)
TABLES = gen.DecoderSpec(
    rule="min-sum",
    iterations=9,
    message_bits=3,
    message_table=[0, 0, 2, 2, 5, 5, 5, 9],
    class_tables=[(5, 3, [0, 0, 0, 2, 2, 5, 5, 5, 9])],
    llr_table=[0, 1, 3, 4, 6],
)
HARD = gen.DecoderSpec(
    rule="min-sum",
    iterations=9,
    llr_bits=1,
    message_bits=2,
    message_table=[1, 1, 1, 4],
    llr_table=[3],
    ties="channel",
)
RESCUE = replace(
    TABLES, iterations=2, rescue_tables=[(3, [0, 0, 4, 4, 9, 9, 15]), (1, [0]), (4, [0, 3, 7])]
)
MODEM = {"sent_only": True, "output": "message", "tag_bits": 3, "count_changes": True}
CUT = {"puncture": "28-34", "shorten": "2-4"}
# Name: the decoder, its hardware, the columns that are not sent, and the noise units.
DESIGNS = {
    "gallager": (gen.DecoderSpec(iterations=12), {"arch": "parallel"}, None, None),
    "min-sum": (MIN_SUM, {"stream_width": 32}, {"puncture": "7-13"}, 1),
    "one beat": (gen.DecoderSpec(), {"arch": "parallel", "symbols_per_beat": 35}, None, 5),
    "three beats": (gen.DecoderSpec(rule="min-sum", llr_bits=5), {"symbols_per_beat": 12}, None, 3),
    "one lane": (gen.DecoderSpec(rule="gallager-a"), {"lanes": 1}, None, None),
    "tables": (TABLES, {}, None, 2),
    "rescue": (RESCUE, {}, {"shorten": "2-4"}, 2),
    "hard min-sum": (HARD, {"arch": "parallel"}, None, None),
    "reads": (gen.DecoderSpec(rule="min-sum", read_thresholds=[0.4]), {}, {"shorten": "2-4"}, 2),
    "no tester": (gen.DecoderSpec(), {}, None, 0),
    "modem": (MIN_SUM, MODEM | {"symbols_per_beat": 5}, CUT, 2),
    "shortened": (MIN_SUM, {}, CUT, 2),
    "hard shortened": (gen.DecoderSpec(), {"sent_only": True}, {"shorten": "2-4"}, None),
}


@pytest.fixture(scope="session")
def small_build(tmp_path_factory):
    @cache
    def make(name):
        spec, options, unsent, _ = DESIGNS[name]
        code = gen.load_code(BASE, Z=7, **unsent or {})
        out, hardware = tmp_path_factory.mktemp("my build"), gen.HardwareOptions(**options)
        settings = {"decoder": spec, "hardware": hardware, "no_encoder": name != "modem"}
        return gen.build(code, N=1, **settings, effort=0.01, out=out)

    return make


@pytest.fixture(scope="session")
def board_program(small_build, tmp_path_factory):
    @cache
    def make(name):
        plan = plan_for(small_build(name), DESIGNS[name][3], encoder=name == "modem")
        return compile_board(plan, tmp_path_factory.mktemp("board"))

    return make


@pytest.fixture
def board(small_build, board_program):
    """Power up a simulated board; gives its build and its port."""
    with ExitStack() as stack:
        yield lambda name: SimpleNamespace(
            build=small_build(name), port=stack.enter_context(serving(board_program(name)))
        )


class Cable(threading.Thread):
    """A new port that leads to a board's. `fault(byte, to_board)` gives the bytes that arrive."""

    def __init__(self, port, fault):
        super().__init__(daemon=True)
        self.fault, self.plugged = fault, True
        self._near, self._host = os.openpty()
        self._far = os.open(port, os.O_RDWR | os.O_NOCTTY)
        tty.setraw(self._host)
        self.port = os.ttyname(self._host)
        self.start()

    def run(self):
        while self.plugged:
            for end in select.select([self._near, self._far], [], [], 0.02)[0]:
                to_board = end == self._near
                arriving = b"".join(self.fault(byte, to_board) for byte in os.read(end, 4096))
                os.write(self._far if to_board else self._near, arriving)
        for end in (self._near, self._host, self._far):
            os.close(end)

    def unplug(self):
        self.plugged = False
        self.join()


@pytest.fixture
def cable(board):
    cables = []

    def plug(port, fault=lambda byte, to_board: bytes([byte])):
        cables.append(Cable(port, fault))
        return cables[-1]

    yield plug
    for each in cables:
        each.unplug()
