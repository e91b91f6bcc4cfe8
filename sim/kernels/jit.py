"""From a function that emits a kernel to its machine code, for the processor that numba targets.

Emitting lets Python unroll a kernel for the degrees of one code. The result needs little
optimising, so it compiles in some hundredths of a second, and is never kept on disk.
"""

import ctypes
import threading
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba.core.registry import cpu_target

from sim.kernels.emit import Kernel
from sim.kernels.vector import I64

_NAME = "kernel"
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)
_compiled: dict[Hashable, tuple[int, Any]] = {}
"""Each address, and what keeps its code alive."""
_compiling = threading.Lock()


def emitted(emit: Callable[..., None], arguments: tuple[Any, ...], features: str) -> Any:
    """The LLVM module of `emit(kernel, *arguments)`."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [I64, I64]), _NAME)
    builder = ir.IRBuilder(function.append_basic_block())
    emit(Kernel(builder, function.args[0], function.args[1], features), *arguments)
    builder.ret_void()
    return module


@cache
def _processor() -> tuple[str, str, str]:
    """Its triple, name and features, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can change."""
    return cpu_target.target_context.codegen().magic_tuple()  # type: ignore[no-any-return]


def _compile(emit: Callable[..., None], arguments: tuple[Any, ...]) -> tuple[int, Any]:
    triple, name, features = _processor()
    machine = binding.Target.from_triple(triple).create_target_machine(name, features, jit=True)
    module = binding.parse_assembly(str(emitted(emit, arguments, features)))
    module.triple, module.data_layout = triple, str(machine.target_data)
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(1))
    builder.getModulePassManager().run(module, builder)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine.get_function_address(_NAME), engine


def kernel_address(emit: Callable[..., None], *arguments: Hashable) -> int:
    """The address of the machine code of `emit(kernel, *arguments)`."""
    if (emit, arguments) not in _compiled:
        with _compiling:
            if (emit, arguments) not in _compiled:
                _compiled[emit, arguments] = _compile(emit, arguments)
    return _compiled[emit, arguments][0]


def call(address: int, table: int, action: int = 0) -> None:
    """Run a kernel on the buffers whose addresses are at `table`. It releases the GIL."""
    _SIGNATURE(address)(table, action)
