# amaranth: UnusedElaboratable=no
"""The stage of `build` that generates the cores, and their plots."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeVar

from gen.hdl.decoder import StreamDecoder
from gen.hdl.encoder.blocks import EncoderError
from gen.hdl.engines import width_warnings
from gen.hdl.export import generate as hdl
from gen.hdl.export.companions import FILES
from gen.jobs.build.arithmetic import Panellist
from gen.jobs.build.designer import Designer
from gen.jobs.build.handoff import handed_off, syndrome_matrix
from gen.jobs.build.outcome import Settled
from gen.jobs.build.throughput import Fitter, Order, encoder_warnings, with_encoders
from gen.report.loss import LOSS_PLOT
from gen.report.plots import plot_png, png_of
from gen.report.throughput import THROUGHPUT_PLOT, throughput_figure
from gen.store.folder import Folder
from gen.store.records import Throughput

Made = TypeVar("Made")


class Cores(NamedTuple):
    decoder: hdl.Generated
    encoder: hdl.GeneratedEncoder | None
    throughput: Throughput | None
    files: dict[str, str]
    """Those of both cores that are to be written."""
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


def plots(
    wanted: Mapping[str, Callable[[], bytes] | None], folder: Folder, cautions: list[str]
) -> dict[str, bytes]:
    """Less those that would overwrite a user's file, for which it adds to `cautions`."""
    images = {}
    for name, draw in wanted.items():
        if draw and folder.can_write(name):
            images[name] = draw()
        elif draw:
            cautions.append(f"{name} is not qclift's, so the plot is left out; move it to get one")
    return images


def throughput_plot(ordered: Throughput | None) -> dict[str, Callable[[], bytes] | None]:
    return {
        THROUGHPUT_PLOT: partial(png_of, partial(throughput_figure, ordered)) if ordered else None
    }


def make_cores(
    designer: Designer, settled: Settled, order: Order | None, folder: Folder, *, with_encoder: bool
) -> Cores:
    """What would overwrite a user's file in the `folder` is left out."""
    code, spec, curves = settled.code, designer.spec, settled.decoder.curves
    options, ordered, progress = designer.options_for(code), None, designer.progress
    if order:
        progress("Weighing decoders for the throughput", None)
        fitter = Fitter(order, [Panellist(code, spec)], designer.options, designer.seed)
        options, ordered = fitter.settle()
    if with_encoder and not options.encoders and (order or options.widening):
        options = with_encoders(StreamDecoder(code, spec, options), order)
    top, finish_decoder = hdl.begin_decoder(code, spec, options, progress)
    cautions = [] if order else width_warnings(code, options)
    loss = partial(plot_png, curves, "Frames with a wrong information bit") if curves else None
    images = plots({LOSS_PLOT: loss} | throughput_plot(ordered), folder, cautions)
    begin_encoder = partial(hdl.begin_encoder, code, options, top, progress)
    finish_encoder = if_possible(begin_encoder, folder, cautions) if with_encoder else None
    decoder, encoder = finish_decoder(), finish_encoder() if finish_encoder else None
    cautions += encoder_warnings([code], [encoder.facts.clocks_per_frame], order) if encoder else []
    files = decoder.files | (encoder.files if encoder else {}) | syndrome_matrix(code, options)
    files = handed_off(files, order, folder, cautions)
    return Cores(decoder, encoder, ordered, files, images, cautions)
