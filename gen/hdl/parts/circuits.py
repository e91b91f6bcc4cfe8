"""Each rule's circuit."""

from gen.hdl.parts.arithmetic import Arithmetic
from gen.hdl.parts.gallager import Gallager
from gen.hdl.parts.min_sum import MinSum
from sim.decoder import rules

ARITHMETICS = rules.PerRule[type[Arithmetic]](
    "the hardware", {rules.GallagerRule: Gallager, rules.FixedMinSumRule: MinSum}
)
