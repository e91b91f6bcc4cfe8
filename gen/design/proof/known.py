"""What one job has already established of its codes, so that no stage works it out again."""

from collections.abc import Callable

from gen.codes.code import Code
from gen.design.proof.bounds import Guarantee
from gen.design.structure.trapping_sets import Census, take_census
from gen.design.work import Work
from sim.decoder.spec import DecoderSpec
from sim.model import Model


class Known:
    def __init__(self) -> None:
        self._censuses: dict[tuple[str, int, int, int], Census] = {}
        self._settled: dict[tuple[str, DecoderSpec], Guarantee] = {}

    def census(self, code: Code, work: Work, layer_rows: int) -> Census:
        key = code.graph.digest, code.Z, code.N, layer_rows
        self._censuses[key] = take_census(code, work, layer_rows, self._censuses.get(key))
        return self._censuses[key]

    def guarantee(self, model: Model, prove: Callable[[], Guarantee]) -> Guarantee:
        """It keeps one that has J and N_J exactly, since more work could add nothing to that."""
        key = model.graph.digest, model.spec
        found = self._settled.get(key) or prove()
        if found.n_j is not None:
            self._settled[key] = found
        return found
