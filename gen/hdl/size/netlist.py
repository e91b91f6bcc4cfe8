"""Amaranth's netlist of a component. All use of its private names is here and in `circuit`."""

from typing import Any, TypeAlias

from amaranth.back import rtlil
from amaranth.hdl import Fragment, Value, _ir, _nir
from amaranth.lib import wiring

Netlist: TypeAlias = Any


class Elaborated(Fragment):
    """A component that is elaborated once, for its netlist and for Amaranth's simulator."""

    def __init__(self, component: wiring.Component, name: str) -> None:
        super().__init__()
        ways = {wiring.In: _ir.PortDirection.Input, wiring.Out: _ir.PortDirection.Output}
        ports = {
            "__".join(map(str, path)): (Value.cast(value), ways[member.flow])
            for path, member, value in component.signature.flatten(component)
        }
        self._design = Fragment.get(component, None).prepare(ports=ports, hierarchy=(name,))

    def prepare(self, *_: Any, **__: Any) -> Any:
        return self._design


def _flat(core: Elaborated) -> Netlist:
    netlist = _nir.Netlist()
    _ir._emit_netlist(netlist, core.prepare())
    netlist.resolve_all_nets()
    return netlist


def flat_netlist(component: wiring.Component) -> Netlist:
    """Without the modules' ports, which is quicker, and enough to count it."""
    return _flat(Elaborated(component, "top"))


def netlist_and_rtlil(core: Elaborated) -> tuple[Netlist, str]:
    """The text is that of `rtlil.convert`, which would not part with its netlist.

    That also searches for combinational loops, at a fifth of its time. `size_of` fails on any that
    has a gate.
    """
    netlist, text = _flat(core), rtlil.Design(emit_src=False)
    _ir._compute_net_flows(netlist)
    _ir._compute_ports(netlist)
    empty = rtlil.EmptyModuleChecker(netlist)
    for number, module in enumerate(netlist.modules):
        if not empty.is_empty(number):
            own = text.module(".".join(module.name), src_loc=module.src_loc)
            rtlil.ModuleEmitter(own, netlist, module, _nir.SignalDict(), empty).emit()
    return netlist, str(text)
