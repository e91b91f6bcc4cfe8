"""What `design:K,RATE` asks for, checked before any work is done."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gen.codes.brief import Brief, parse_brief
from gen.codes.protograph import Protograph
from gen.design.drafting.sketch import Sketch
from gen.design.journal import Journal
from gen.design.protograph.annealing import plainest
from gen.design.protograph.outlines import Outline, outlines_for
from gen.design.protograph.prelift import prelifted
from gen.design.protograph.threshold import shannon_limit
from gen.jobs.build.aims import Aims
from gen.jobs.build.designer import Designer
from gen.store.folder import Folder
from gen.store.journal import open_journal
from sim.channel.channel_kinds import kind_of
from sim.channel.channels import check_gaussian
from sim.common.errors import InputError


class Commission(NamedTuple):
    brief: Brief
    channel: str
    outlines: list[Outline]

    @classmethod
    def of(cls, text: str, channel: str, lanes: int | None) -> "Commission":
        brief = parse_brief(text)
        check_gaussian(channel, "designing a code")
        has_erasures = not kind_of(channel).read_bits
        return cls(brief, channel, outlines_for(brief, lanes, may_puncture=has_erasures))

    @property
    def default_folder(self) -> Path:
        return Path("build", f"{self.brief.name}-{self.channel}")

    def placeholder(self) -> tuple[Protograph, int]:
        """A protograph of the right size and its circulants, to check the other settings on."""
        outline = self.outlines[0]
        sketch, step = (
            Sketch.of(outline, plainest(outline, np.random.default_rng(0))),
            outline.steps[0],
        )
        return prelifted(sketch.protograph(self.brief.name), step, 0, 0), outline.unit // step

    def check_point(self, x: float | None) -> None:
        kind = kind_of(self.channel)
        limit = None if x is None else shannon_limit(self.channel, float(self.brief.rate))
        if x is not None and limit is not None and (x <= limit if kind.in_db else x >= limit):
            raise InputError(
                f"no code of rate {self.brief.rate} works at {kind.label(x)} on {self.channel}: "
                f"Shannon's limit is {kind.label(limit)}"
            )

    def open_journal(self, folder: Folder, designer: Designer, aims: Aims) -> Journal:
        """Ports and throughput are no part of the job, so they can change without a new search."""
        hardware = designer.options.arch, designer.options.lanes
        asked = aims.tuning, aims.point, aims.rescue, aims.target_fer
        return open_journal(
            folder, (self.brief.name, asked, hardware, designer.seed, designer.effort)
        )
