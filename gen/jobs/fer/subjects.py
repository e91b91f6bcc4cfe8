"""What `fer` draws a curve of: a code and a decoder, under a name of their own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from gen.codes.code import Code
from gen.store.build_dir import Build, open_build
from gen.store.load import is_build, load_code
from sim.channels import check_puncturing
from sim.errors import InputError
from sim.results import Curve
from sim.spec import DecoderSpec


def describe(spec: DecoderSpec) -> str:
    """A decoder in a few words.

    >>> describe(DecoderSpec(rule="min-sum", floating=True, offset=0, scale=0.75, iterations=20))
    'min-sum (floating point, scale 0.75), layered, 20 iterations'
    """
    details = [f"threshold {spec.threshold}"] if spec.threshold else []
    if spec.is_fixed_point:
        details.append(f"{spec.llr_bits}/{spec.message_bits} bits, step {spec.llr_step:g}")
        details += [f"{spec.total_bits}-bit totals"] if spec.total_bits else []
    elif spec.rule == "min-sum":
        details.append("floating point" + f", step {spec.llr_step:g}" * bool(spec.offset))
    if spec.rule == "min-sum":
        details += [f"offset {spec.offset:g}"] if spec.offset else []
        details += [f"scale {spec.scale:g}"] if spec.scale != 1 else []
    rule = f"{spec.rule} ({', '.join(details)})" if details else spec.rule
    return f"{rule}, {spec.schedule}, {spec.iterations} iterations"


@dataclass(frozen=True)
class Subject:
    code: Code
    spec: DecoderSpec
    label: str
    build: Build | None

    @property
    def usual_channel(self) -> str:
        return "bsc" if self.spec.is_gallager else "awgn"

    @property
    def proved(self) -> dict[str, Any]:
        """The floor that the build directory holds for this very decoder; empty if none."""
        if not self.build or replace(self.build.spec, schedule=self.spec.schedule) != self.spec:
            return {}
        return dict(self.build.design.get("floor", {}).get(self.spec.schedule) or {})

    def empty_curve(self, channel: str) -> Curve:
        code, hard = self.code, self.spec.is_gallager or channel == "bsc"
        n_j = self.proved.get("n_j") if hard else None
        return Curve(
            label=self.label,
            channel=channel,
            points=[],
            decoder=self.spec,
            n=code.n,
            k=code.k,
            rate=code.rate,
            j=self.proved["j_lower"] if n_j else None,
            n_j=n_j,
        )


def _subject(source: Any, spec: DecoderSpec | None, seed: int) -> Subject:
    if is_build(source):
        build = open_build(source)
        name = "".join(c if c.isprintable() else "_" for c in build.path.resolve().name)
        return Subject(build.code, spec or build.spec, name, build)
    code = load_code(source, seed=seed)
    lifting = f"-N{code.N}" * (code.N > 1 and str(code.N) not in code.name)
    return Subject(code, spec or DecoderSpec(), code.name + lifting, None)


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
    subjects = [_subject(source, spec, seed) for source, spec in zip(sources, specs, strict=True)]
    mixed = len({describe(subject.spec) for subject in subjects}) > 1
    seen: Counter[str] = Counter()
    for i, subject in enumerate(subjects):
        check_puncturing(subject.code.graph, subject.spec)
        label = f"{subject.label}: {describe(subject.spec)}" if mixed else subject.label
        seen[label] += 1
        subjects[i] = replace(subject, label=label + f" ({seen[label]})" * (seen[label] > 1))
    return subjects
