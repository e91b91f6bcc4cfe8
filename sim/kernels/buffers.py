"""The memory that the driver and the emitted kernels share.

A *mask* has one bit for each lane, in one or more 64-bit words. Lanes hold what was received
*relative to the codeword sent*: as if that word were zero. That changes nothing but the decision
on a total of exactly 0, which `word` corrects.
"""

from typing import NamedTuple

from sim.common.arrays import Array

VECTOR_BYTES = 64
GAP_BATCH = 256
LOOKAHEAD = 72
"""How many edges ahead a long code's state is fetched. `edge_variable` has so many to spare."""
START, ITERATE, ADVANCE = range(3)
"""What a decoder kernel does: take in the fresh lanes, run one iteration, or run one after which
`decisions` may be out of date if no lane holds a codeword."""
ACTIVE, FRESH, UNDER_WAY, WRONG, UNSATISFIED, LATE, LEAVING, DOUBTED, MASKS = range(9)
"""The rows of `masks`: lanes in use, just filled, past their first iteration, with a wrong bit,
with an odd check, at their limit, just finished, and with a stopping set among their wrong bits."""
SHORTENED, SYMBOLS = 4, 5
"""Entries of `sizes`."""
OFFSET, SCALE, MESSAGE_LIMIT, TOTAL_LIMIT, GAP_FACTOR, MEAN, DEVIATION, LLR_LIMIT = range(8)
"""The entries of `numbers`. For hard bits, `MEAN` is the input of a correct one."""
READS, NUMBERS = 8, 16
"""From `READS` on, each magnitude of a read has its least true LLR and the LLR that is left."""


class Buffers(NamedTuple):
    sizes: Array
    """n, m, the number of lanes, the rows of a layer, the shortened columns, and the symbols."""
    numbers: Array
    check_start: Array
    edge_variable: Array
    variable_start: Array
    edge_slot: Array
    """Gallager: where each edge's message is. They are stored variable by variable."""
    slot_check: Array
    thresholds: Array
    """Gallager: the flip threshold and the decision threshold of each degree."""
    magnitudes: Array
    """Fixed point: the input's table, then each message table, as `pages` lays them out."""
    edge_row: Array
    """With several message tables: where each edge's starts among them."""
    heavy: Array
    """The number of heavy columns, and then those."""
    edge_heavy: Array
    """Each edge's place in `heavy`, or 0."""
    edge_source: Array
    """Wide layers: the place in `totals` that each edge reads."""
    shared_start: Array
    shared: Array
    """Wide layers: the variables that several checks of a layer have, layer by layer."""
    channel: Array
    totals: Array
    """After the variables' own come those of a layer's `shared` ones, as the layer began."""
    exact: Array
    """Two vectors for each heavy column."""
    messages: Array
    pending: Array
    """Flooding: the totals being added up. Gallager: the checks' parities when it floods, and the
    answers of a wide layer."""
    scratch: Array
    masks: Array
    decisions: Array
    """For each variable, the mask of lanes in which it is wrong."""
    planes: Array
    """Room for `decisions`, byte by byte."""
    word: Array
    """For each variable, the mask of lanes whose codeword has a 1 there."""
    flips: Array
    """For each variable, the mask of fresh lanes with a channel error there."""
    shortened: Array
    targets: Array
    """A stepped engine's: for each check, the mask of lanes in which it is to be odd."""
    unsent: Array
    """For each column that is not sent: its number, and eight bytes of its lanes in `channel`."""
    rows: Array
    """For each lane, the address of the frame that it is to load."""
    outputs: Array
    """For each lane that leaves, the address at which its bits are wanted."""
    random_state: Array
    gaps: Array
    alias: Array
    """The thresholds, then the alternatives, of the alias table of quantised LLRs."""
    frame: Array
    """The column of each bit that is sent, then n for those that fill the last symbol."""
    sums: Array
    """For 16 lanes, each column's LLRs added up. It is all 0 between draws."""
