"""What `fer` draws a curve of: a code and a decoder, under a name of their own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gen.codes.code import Code
from gen.codes.standards.packet import CodeBlock, Packet
from gen.design.facts import GuaranteeFacts
from gen.store.build_dir import Build, open_build
from gen.store.load import is_build, load_matrix
from sim.channel.channels import check_puncturing, is_hard
from sim.common.errors import InputError
from sim.decoder.rules import Input
from sim.decoder.spec import DecoderSpec
from sim.ports import spans
from sim.results import Curve
from sim.runs.link import Link


@dataclass(frozen=True)
class Subject:
    code: Code
    spec: DecoderSpec
    label: str
    build: Build | None

    @property
    def proved(self) -> GuaranteeFacts | None:
        """The floor that the build directory holds for this very decoder, if it is sound."""
        if not self.build or replace(self.build.spec, schedule=self.spec.schedule) != self.spec:
            return None
        guarantee = self.build.record.floor.get(self.spec.schedule)
        return guarantee if guarantee and guarantee.sound else None

    def link(self, channel: str) -> Link:
        """A packet's block is right if its message is, as a CRC would have it."""
        link = Link.of(self.code.graph, self.spec, channel, self.code.encoder)
        return replace(link, by_message=isinstance(self.code, CodeBlock))

    def caution(self, channel: str) -> str | None:
        """If all the checks of some column together cannot overrule a saturated input."""
        spec, graph = self.spec, self.code.graph
        weights = graph.variable_degrees[(graph.variable_degrees > 0) & graph.sent]
        if spec.input is not Input.STEPS or channel == "bsc" or not len(weights):
            return None
        weight, saturated = int(weights.min()), spec.input_magnitude(spec.llr_limit)
        if (most := weight * spec.message_limit) > saturated:
            return None
        return (
            f"{self.label}: a column of weight {weight} gets at most {most} from its checks, which "
            f"cannot overrule a saturated input of {saturated}, so the curve will have a floor; "
            "`build --tune` designs the arithmetic for the code"
        )

    def empty_curve(self, channel: str) -> Curve:
        code, hard = self.code, is_hard(self.spec, channel)
        counted = self.proved if hard and self.proved and self.proved.n_j else None
        return Curve(
            label=self.label,
            channel=channel,
            points=[],
            decoder=self.spec,
            n=code.n,
            k=code.k,
            rate=code.rate,
            j=counted.j_lower if counted else None,
            n_j=counted.n_j if counted else None,
        )


def _blocks_of(packet: Packet, spec: DecoderSpec) -> list[Subject]:
    """One for each kind of code block."""
    found = []
    for block in dict.fromkeys(packet.blocks):
        numbers = [number for number, own in enumerate(packet.blocks) if own is block]
        which = f", block{'s' * (len(numbers) > 1)} {spans(numbers)}" * (len(packet.blocks) > 1)
        found.append(Subject(block, spec, f"{block.name} in {len(block.order)} bits{which}", None))
    return found


def _subjects(source: Any, spec: DecoderSpec | None, seed: int) -> list[Subject]:
    if isinstance(source, Packet):
        return _blocks_of(source, spec or source.spec)
    if is_build(source):
        build = open_build(source)
        name = "".join(c if c.isprintable() else "_" for c in build.path.resolve().name)
        return [Subject(build.code, spec or build.spec, name + build.tag, build)]
    code = load_matrix(source, seed=seed)
    lifting = f"-N{code.N}" * (code.N > 1 and str(code.N) not in code.name)
    return [Subject(code, spec or DecoderSpec(), code.name + lifting, None)]


def subjects_of(
    sources: Sequence[Any], decoder: DecoderSpec | Sequence[DecoderSpec | None] | None, seed: int
) -> list[Subject]:
    if not sources:
        raise InputError("name at least one code")
    specs: list[Any] = (
        list(decoder) if isinstance(decoder, list | tuple) else [decoder] * len(sources)
    )
    if len(specs) != len(sources) or not all(isinstance(s, DecoderSpec | None) for s in specs):
        raise InputError(f"decoder must be one DecoderSpec, or one for each code, not {decoder!r}")
    subjects = [
        each for pair in zip(sources, specs, strict=True) for each in _subjects(*pair, seed)
    ]
    mixed = len({subject.spec.describe() for subject in subjects}) > 1
    seen: Counter[str] = Counter()
    for i, subject in enumerate(subjects):
        check_puncturing(subject.code.graph, subject.spec)
        label = f"{subject.label}: {subject.spec.describe()}" if mixed else subject.label
        seen[label] += 1
        subjects[i] = replace(subject, label=label + f" ({seen[label]})" * (seen[label] > 1))
    return subjects
