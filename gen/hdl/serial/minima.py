"""Compressed messages: what a check answered is its two least magnitudes and the least one's place.

Those belong to the check, so a third rotator takes the old magnitudes to the variables. Signs stay
with the variables.
"""

from amaranth.hdl import Cat, Module, Signal, Value

from gen.hdl.parts import planes as p
from gen.hdl.parts.storage import read, table
from gen.hdl.serial.fields import Fields
from gen.hdl.serial.plan import SerialPlan
from gen.hdl.serial.schedule import Step


class MinimaStore:
    """Builds its part into `m`. Each slice's checks drive its entry of `summaries`."""

    def __init__(self, m: Module, plan: SerialPlan, fields: Fields) -> None:
        self._m, self._plan, self._fields = m, plan, fields
        self.summaries = [
            Signal(lanes * plan.summary_bits, name=name)
            for name, lanes in zip(plan.slices.names("summary"), plan.slices.lanes, strict=True)
        ]

    def places(self, name: str, stage: int) -> list[Value]:
        """For each slice, the step's place in its layer."""
        return self._fields.sliced(name, stage, lambda step: step.place)

    def magnitudes(self) -> list[p.Planes]:
        """For each slice, those that its variables got a pass ago, a clock before their data."""
        m, plan, fields = self._m, self._plan, self._fields
        bits, stored = plan.arithmetic.message_bits - 1, plan.check_stage + 1

        def row(step: Step) -> int:
            return step.layer * plan.contexts + step.context

        write_at = fields.sliced("minima_write_at", stored, row)
        writes = fields.sliced("minima_writes", stored, lambda step: step.closes_layer)
        read_at = fields.sliced("minima_read_at", plan.recall_stage, row)
        places = self.places("recalled_place", plan.recall_stage + 2)
        numbers, depth = [], len(plan.layers) * plan.contexts
        for k, name in enumerate(plan.slices.names("minima")):
            lanes = plan.slices.lanes[k]
            memory = table(m, name, depth, write_at[k], self.summaries[k], writes[k])
            summary = p.register(m, f"{name}_settled", read(m, f"{name}_read", memory, read_at[k]))
            planes = p.split(summary, lanes)
            second, least, place = planes[:bits], planes[bits : 2 * bits], planes[2 * bits :]
            here = p.in_every_lane(Cat(places[k], p.zeros(len(place)))[: len(place)], lanes)
            other = p.wire(m, f"{name}_elsewhere", p.differs(place, here))
            chosen = [p.choose(other, a, b) for a, b in zip(least, second, strict=True)]
            numbers.append(p.registers(m, f"{name}_old", chosen))
        return fields.rotate("from_minima", numbers, plan.recall_stage + 3, back=True)
