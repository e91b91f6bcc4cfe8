"""What a serial datapath takes of a chip, without synthesis."""

from dataclasses import dataclass

from gen.hdl.parts.storage import block_rams
from gen.hdl.parts.varying import most
from gen.hdl.serial.datapath import Bank, Datapath

LUTS_FOR_A_BLOCK_RAM = 250
"""Four-input LUTs that are worth spending to save 18 kbit. The boards' chips have 200 to 700."""
_FLAT_ROTATOR = 1.4
"""A flat pair of stages is at most three four-input LUTs where a chain is two: from 1 to 1.5."""
_PLACE_LUTS = 1.7
"""For a bit of a place: one to hold it, and from a half to one to compare it."""
_SOFT_LUTS = 2


@dataclass(frozen=True)
class SerialCost:
    path: Datapath

    def _bank_memories(self, bank: Bank, rows: int) -> dict[str, tuple[int, int]]:
        path, lanes, rule = self.path, self.path.lanes, self.path.arithmetic
        row, checking = lanes * path.tiling.depth, path.stages.answer - path.stages.check - 1
        found = {
            "input frames": (rows * path.input_slots, row * path.input_bits),
            "variables": (path.contexts * bank.words, lanes * (rule.state_bits + 1)),
            "messages": (most(path.message_age), lanes * path.kept_bits),
            "variables in flight": (bank.rest_flight.rows, lanes * (rule.rest_bits + 1)),
            "messages in flight": (checking - path.stages.checks.entry, lanes * rule.message_bits),
            "output frames": (rows * path.output_slots, row * path.output_bits),
        }
        if path.place_bits:
            found["minima"] = path.layers * path.contexts, lanes * path.summary_bits
        if path.repeats_words:
            found["old messages in flight"] = bank.old_flight.rows, lanes * rule.message_bits
        return found

    def memories(self) -> dict[str, tuple[int, int]]:
        """The depth and width of each kind of large memory, with its copies side by side."""
        path, found = self.path, {}
        each = [*map(self._bank_memories, path.banks, path.tiling.bank_rows)]
        for name, (_, width) in each[0].items():
            found[name] = max(own[name][0] for own in each), width * len(each) * path.copies
        if path.syndrome_words:
            found["syndromes"] = path.syndrome_words * path.syndrome_slots, path.lanes * path.copies
        if turning := path.transposition:
            found["input in the ports' order"] = turning.memory(path.spec.symbol_bits)
            found["output in the ports' order"] = turning.memory(path.output_bits)
        return found

    def _recall_luts(self) -> float:
        path, magnitude = self.path, self.path.arithmetic.message_bits - 1
        in_lanes = path.lanes * (_PLACE_LUTS * path.place_bits + 3 * magnitude)
        return in_lanes + magnitude * path.banks[0].multiplexers

    def logic(self) -> tuple[float, float]:
        """Four-input LUTs and flip-flops."""
        path, rule = self.path, self.path.arithmetic
        lanes, multiplexers = path.lanes * len(path.banks), sum(b.multiplexers for b in path.banks)
        state, message, rotated = rule.state_bits, rule.message_bits, 2 * rule.message_bits + 1
        luts = lanes * (state + 5 + rule.lane_luts - rule.enter_luts * path.enters_early)
        luts += lanes * _SOFT_LUTS * (path.output_bits - 1)
        luts += rotated * multiplexers * (_FLAT_ROTATOR if path.flat_rotators else 1)
        luts = path.copies * (luts + (self._recall_luts() if path.place_bits else 0))
        if turning := path.transposition:
            luts += (
                turning.luts(path.spec.symbol_bits) + turning.luts(path.output_bits) + path.lanes
            )
        flip_flops = 6 * state + 11 * message + rotated * (path.stages.check - path.stages.send)
        flip_flops += (state + 3 * message) * path.repeats_words
        return luts, path.copies * lanes * flip_flops

    def compression_pays(self) -> bool:
        """Whether the block RAMs that this datapath's compression saves are worth its LUTs."""
        path = self.path

        def size(depth: int, planes: int) -> int:
            return sum(block_rams(depth, lanes * planes) for lanes in path.slices.lanes)

        whole, signs = (
            size(most(path.message_age), bits) for bits in (path.arithmetic.message_bits, 1)
        )
        minima = size(path.layers * path.contexts, path.summary_bits)
        return (whole - signs - minima) * LUTS_FOR_A_BLOCK_RAM > self._recall_luts()
