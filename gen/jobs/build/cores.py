"""The stage of `build` that generates the cores, and the plot of their loss."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from gen.hdl.encoder.blocks import EncoderError
from gen.hdl.engines import width_warnings
from gen.hdl.export import generate as hdl
from gen.hdl.export.companions import FILES
from gen.jobs.build.designer import Designer
from gen.jobs.build.outcome import Settled
from gen.report.loss import LOSS_PLOT
from gen.report.plots import plot_png
from gen.store.folder import Folder

Made = TypeVar("Made")


class Cores(NamedTuple):
    decoder: hdl.Generated
    encoder: hdl.GeneratedEncoder | None
    images: dict[str, bytes]
    cautions: list[str]


def if_possible(
    write_encoder: Callable[[], Made], folder: Folder, cautions: list[str]
) -> Made | None:
    """If there can be no encoder, it adds the reason to `cautions`."""
    if foreign := [name for name in FILES["encoder"] if not folder.can_write(name)]:
        reason = f"{foreign[0]} is not as qclift wrote it; move it to get one, or pass"
    else:
        try:
            return write_encoder()
        except EncoderError as error:
            reason = f"{error}; pass"
    cautions.append(f"the encoder is left out, since {reason} --no-encoder to silence this")
    return None


def make_cores(
    designer: Designer, settled: Settled, folder: Folder, *, with_encoder: bool
) -> Cores:
    """What would overwrite a user's file in the `folder` is left out."""
    code, curves, progress = settled.code, settled.decoder.curves, designer.progress
    options = designer.options_for(code)
    decoder = hdl.generate(code, designer.spec, options, progress)
    cautions, images = width_warnings(code, options), {}
    if curves and folder.can_write(LOSS_PLOT):
        images[LOSS_PLOT] = plot_png(curves, "Frames with a wrong information bit")
    elif curves:
        cautions.append(f"{LOSS_PLOT} is not qclift's, so the plot is left out; move it to get one")
    write_encoder = partial(hdl.generate_encoder, code, options, decoder.hardware.top, progress)
    encoder = if_possible(write_encoder, folder, cautions) if with_encoder else None
    return Cores(decoder, encoder, images, cautions)
