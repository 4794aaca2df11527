"""From a kernel in Python to machine code that needs nothing but the C library. Only a first run imports this."""

import ast
import inspect
import math
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numba
from llvmlite import binding
from numba.extending import intrinsic, register_jitable

if TYPE_CHECKING:
    from msa_cli.runtime.machine_code import Parameter

# Reordering and fused multiply-adds let loops vectorise. Infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}


def compile_kernel(function: Callable[..., None], parameters: tuple["Parameter", ...]) -> Any:
    """A numba ``cfunc`` with the body of ``function``, which takes each array as its address and its shape."""
    types: list[Any] = []
    names, lines = [], []
    for name, (dtype, axes) in zip(inspect.signature(function).parameters, parameters, strict=True):
        own_type = numba.from_dtype(dtype)
        if axes is None:
            names.append(name)
            types.append(own_type)
        else:
            sizes = [f"{name}_size{axis}" for axis in range(axes)]
            names += [f"{name}_address", *sizes]
            types += [numba.types.CPointer(own_type), *[numba.intp] * axes]
            lines.append(f"{name} = carray({name}_address, ({', '.join(sizes)},))")
    # To call the function from such an entry would be plainer, but numba would then compile it twice.
    entry: Any = ast.parse(f"def entry({', '.join(names)}): {'; '.join(lines)}")
    original: Any = ast.parse(inspect.getsource(function))
    ast.increment_lineno(original, function.__code__.co_firstlineno - 1)
    entry.body[0].body += original.body[0].body
    scope = _scope_of(function) | {"carray": numba.carray}
    exec(compile(entry, inspect.getfile(function), "exec"), scope)
    return numba.cfunc(numba.void(*types), **_OPTIONS)(scope["entry"])


def standalone_code(compiled: Any, symbol: str, machine: Any) -> bytes | None:
    """An object file in which the ``cfunc`` is named ``symbol``; None if it calls into numba or Python."""
    module = binding.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = symbol
        elif not function.is_declaration:
            function.linkage = "internal"  # so that the handling of errors that cannot occur is optimised away
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=1))
    builder.getModulePassManager().run(module, builder)
    needed = (function.name for function in module.functions if function.is_declaration)
    if not all(name.startswith("llvm.") or hasattr(math, name.removesuffix("f")) for name in needed):
        return None
    return bytes(machine.emit_object(module))


def _scope_of(function: Any) -> dict[str, Any]:
    """The function's globals, with numba's versions of the marked functions that it calls."""
    called = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return function.__globals__ | {name: _for_numba(own) for name, own in called.items() if hasattr(own, "compiled_as")}


@cache
def _for_numba(helper: Any) -> Any:
    if helper.compiled_as == "intrinsic":
        return intrinsic(helper)
    return register_jitable(forceinline=True, **_OPTIONS)(FunctionType(helper.__code__, _scope_of(helper)))
