"""From a function that emits a kernel to its machine code, for the processor that numba targets.

Emitting lets Python unroll a kernel for the degrees of one code. The result needs little
optimising, so it compiles in some hundredths of a second, and is never kept on disk.
"""

import ctypes
import threading
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba.core.registry import cpu_target

from sim.common.arrays import Array
from sim.kernels.buffers import Buffers
from sim.kernels.emit import Kernel
from sim.kernels.vector import I64

Emitter: TypeAlias = Callable[..., None]
_NAME = "kernel"
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)
_compiled: dict[Hashable, tuple[int, Any]] = {}
"""Each address, and what keeps its code alive."""
_compiling = threading.Lock()


def emitted(
    emit: Emitter, arguments: tuple[Any, ...], features: str, names: Sequence[str] = Buffers._fields
) -> Any:
    """The LLVM module of `emit(kernel, *arguments)`."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [I64, I64]), _NAME)
    builder = ir.IRBuilder(function.append_basic_block())
    emit(Kernel(builder, function.args[0], function.args[1], features, names), *arguments)
    builder.ret_void()
    return module


@cache
def _processor() -> tuple[str, str, str]:
    """Its triple, name and features, which NUMBA_CPU_NAME and NUMBA_CPU_FEATURES can change."""
    return cpu_target.target_context.codegen().magic_tuple()  # type: ignore[no-any-return]


def _compile(emit: Emitter, arguments: tuple[Any, ...], names: Sequence[str]) -> tuple[int, Any]:
    triple, name, features = _processor()
    machine = binding.Target.from_triple(triple).create_target_machine(name, features, jit=True)
    module = binding.parse_assembly(str(emitted(emit, arguments, features, names)))
    module.triple, module.data_layout = triple, str(machine.target_data)
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(1))
    builder.getModulePassManager().run(module, builder)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine.get_function_address(_NAME), engine


def kernel_address(
    emit: Emitter, *arguments: Hashable, names: tuple[str, ...] = Buffers._fields
) -> int:
    """The address of the machine code of `emit(kernel, *arguments)`."""
    if (emit, arguments) not in _compiled:
        with _compiling:
            if (emit, arguments) not in _compiled:
                _compiled[emit, arguments] = _compile(emit, arguments, names)
    return _compiled[emit, arguments][0]


def call(address: int, table: int, action: int = 0) -> None:
    """Run a kernel on the buffers whose addresses are at `table`. It releases the GIL."""
    _SIGNATURE(address)(table, action)


def addresses(arrays: Iterable[Array]) -> Array:
    return np.array([array.ctypes.data for array in arrays], np.uint64)


def run_on(emit: Emitter, *arguments: Hashable, **arrays: Array) -> None:
    """Run a kernel that has arrays of its own, which must always come in the same order."""
    table = addresses(arrays.values())
    call(kernel_address(emit, *arguments, names=tuple(arrays)), table.ctypes.data)
