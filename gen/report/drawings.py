"""Pictures of trapping sets."""

import io
import math
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial.distance import pdist

from gen.design.lifting.subgraphs import induced
from sim.common.arrays import Array
from sim.decoder.graph import Graph

_COLUMNS = 4
_LAYOUT_TRIES = 6
_VARIABLE: dict[str, Any] = {"marker": "o", "mfc": "#dbe9f6", "mec": "#1f5a8c", "ms": 19}
_EVEN: dict[str, Any] = {"marker": "s", "mfc": "white", "mec": "black", "ms": 7}
_ODD: dict[str, Any] = {"marker": "s", "mfc": "#c0392b", "mec": "black", "ms": 7}


def _clutter(subgraph: nx.Graph, place: dict[int, Array]) -> float:
    """Edge crossings, plus a penalty for nodes that nearly touch."""
    start, end = (np.array([place[edge[side]] for edge in subgraph.edges]) for side in (0, 1))
    normal = (end - start)[:, ::-1] * (1, -1)
    sides = [((points[None] - start[:, None]) * normal[:, None]).sum(-1) for points in (start, end)]
    straddles = sides[0] * sides[1] < -1e-9
    nearest = pdist(np.array(list(place.values()))).min()
    return float((straddles & straddles.T).sum() / 2 + 0.3 / (nearest + 0.01))


def _layout(subgraph: nx.Graph) -> dict[int, Array]:
    if len(subgraph) < 4 or not nx.is_connected(subgraph):
        return dict(nx.spring_layout(subgraph, seed=0))
    lengths = {edge: 0.7 if min(map(subgraph.degree, edge)) == 1 else 1 for edge in subgraph.edges}
    nx.set_edge_attributes(subgraph, lengths, "weight")
    # A spectral layout opens cycles into rings, but stacks twin nodes, which must be parted.
    rng, spectral = np.random.default_rng(0), nx.spectral_layout(subgraph, weight=None)
    starts = [{node: place + rng.normal(0, 0.01, 2) for node, place in spectral.items()}]
    starts += [nx.spring_layout(subgraph, seed=seed) for seed in range(_LAYOUT_TRIES)]
    layouts: list[dict[int, Array]] = [nx.kamada_kawai_layout(subgraph, pos=p) for p in starts]
    return min(layouts, key=lambda place: _clutter(subgraph, place))


def _draw(axes: Axes, graph: Graph, title: str, variables: Sequence[int]) -> None:
    subgraph = induced(graph, variables)
    subgraph.add_nodes_from(variables)
    place = _layout(subgraph)
    for edge in subgraph.edges:
        axes.plot(*np.transpose([place[node] for node in edge]), color="0.45", lw=1)
    for node, (x, y) in place.items():
        is_variable = node < graph.n
        axes.plot(x, y, **(_VARIABLE if is_variable else (_EVEN, _ODD)[subgraph.degree(node) % 2]))
        if is_variable:
            axes.text(x, y, str(node), ha="center", va="center", size=6.5)
    axes.set_title(title, size=10)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    axes.set_axis_off()


def sets_png(graph: Graph, entries: Sequence[tuple[str, Sequence[int]]]) -> bytes:
    """One panel for each title and set, with its columns numbered."""
    columns, rows = min(len(entries), _COLUMNS), math.ceil(len(entries) / _COLUMNS)
    figure = Figure((max(3 * columns, 5), 3.3 * rows + 0.4), layout="constrained")
    for panel, entry in enumerate(entries, 1):
        _draw(figure.add_subplot(rows, columns, panel), graph, *entry)
    keys = {"variable": _VARIABLE | {"ms": 10}, "even check": _EVEN, "odd check": _ODD}
    handles = [Line2D([], [], ls="", label=label, **style) for label, style in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120, bbox_inches="tight", metadata={"Software": None})
    return picture.getvalue()
