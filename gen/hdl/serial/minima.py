"""Compressed messages: what a check answered is its two least magnitudes and the least one's place.

Those belong to the check, so a third rotator takes the old magnitudes to the variables. Signs stay
with the variables.
"""

from amaranth.hdl import Cat, Module, Signal, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import read, table
from gen.hdl.serial.datapath import Datapath
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.schedule import Step


class MinimaStore:
    """Builds its part into `m`. Each slice's checks drive its entry of `summaries`."""

    def __init__(self, m: Module, path: Datapath, fields: Fields) -> None:
        self._m, self._path, self._fields = m, path, fields
        self.summaries = [
            Signal(lanes * path.summary_bits, name=name)
            for name, lanes in zip(path.slices.names("summary"), path.slices.lanes, strict=True)
        ]

    def places(self, name: str, stage: int) -> list[Value]:
        """For each slice, the step's place in its layer."""
        return self._fields.sliced(name, stage, lambda step: step.place)

    def magnitudes(self) -> list[p.Planes]:
        """For each slice, those that its variables got a pass ago, a clock before their data."""
        m, path, fields = self._m, self._path, self._fields
        bits, stored = path.arithmetic.message_bits - 1, path.stages.check + 1

        def row(step: Step) -> int:
            return step.layer * path.contexts + step.context

        write_at = fields.sliced("minima_write_at", stored, row)
        writes = fields.sliced("minima_writes", stored, lambda step: step.closes_layer)
        read_at = fields.sliced("minima_read_at", path.stages.recall, row)
        places = self.places("recalled_place", path.stages.recall + 2)
        numbers, depth = [], path.layers * path.contexts
        for k, name in enumerate(path.slices.names("minima")):
            lanes = path.slices.lanes[k]
            memory = table(m, name, depth, write_at[k], self.summaries[k], writes[k])
            summary = p.register(m, f"{name}_settled", read(m, f"{name}_read", memory, read_at[k]))
            planes = p.split(summary, lanes)
            second, least, place = planes[:bits], planes[bits : 2 * bits], planes[2 * bits :]
            here = p.in_every_lane(Cat(places[k], p.zeros(len(place)))[: len(place)], lanes)
            other = p.wire(m, f"{name}_elsewhere", p.differs(place, here))
            chosen = [p.choose(other, a, b) for a, b in zip(least, second, strict=True)]
            numbers.append(p.registers(m, f"{name}_old", chosen))
        return fields.rotate("from_minima", numbers, path.stages.recall + 3, back=True)
