"""Amaranth's netlist of a component. All use of its private names is here and in `circuit`."""

from typing import Any, TypeAlias

from amaranth.back import rtlil
from amaranth.hdl import Fragment, Value, _ir, _nir
from amaranth.lib import wiring

Netlist: TypeAlias = Any


def _design(component: wiring.Component, name: str) -> Any:
    ways = {wiring.In: _ir.PortDirection.Input, wiring.Out: _ir.PortDirection.Output}
    ports = {
        "__".join(map(str, path)): (Value.cast(value), ways[member.flow])
        for path, member, value in component.signature.flatten(component)
    }
    return Fragment.get(component, None).prepare(ports=ports, hierarchy=(name,))


def flat_netlist(component: wiring.Component) -> Netlist:
    """Without the modules' ports, which is quicker, and enough to count it."""
    netlist = _nir.Netlist()
    _ir._emit_netlist(netlist, _design(component, "top"))
    netlist.resolve_all_nets()
    return netlist


def netlist_and_rtlil(component: wiring.Component, name: str) -> tuple[Netlist, str]:
    """The text is that of `rtlil.convert`, which would not part with its netlist."""
    netlist, text = _ir.build_netlist(_design(component, name)), rtlil.Design(emit_src=False)
    empty = rtlil.EmptyModuleChecker(netlist)
    for number, module in enumerate(netlist.modules):
        if not empty.is_empty(number):
            own = text.module(".".join(module.name), src_loc=module.src_loc)
            rtlil.ModuleEmitter(own, netlist, module, _nir.SignalDict(), empty).emit()
    return netlist, str(text)
