"""Calling a module's numba kernels without loading numba, which takes as long as a small solve.

The first call compiles a kernel and keeps its object code, which later processes only link. Such a
kernel takes arrays and integers, returns nothing, and neither allocates nor raises.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from stirfem.cases.errors import InputError
from stirfem.cases.files import write_atomically

from .kernel_cache import KernelFolder

# What numba needs to compile one: it has no wrapper for Python, and counts no references.
OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
_ENTRY = "kernel"
_Kind = tuple[str, int] | None  # an array's type and dimensions; None for an integer


class Kernels:
    """`Kernels(module).name(...)` does what `module.name(...)` would."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Callable[..., None]:
        return functools.partial(_call, self._module, name)


def _call(module: str, name: str, *arguments: np.ndarray | int) -> None:
    """By numba's convention: places for a result and an error, then each array spelt out."""
    unused = np.zeros(2, np.intp)
    words = [unused.ctypes.data, unused[1:].ctypes.data]
    kinds: list[_Kind] = []
    for each in arguments:
        if not isinstance(each, np.ndarray):
            words.append(each)
            kinds.append(None)
        elif each.flags.c_contiguous:
            words += [0, 0, each.size, each.itemsize, each.ctypes.data, *each.shape, *each.strides]
            kinds.append((each.dtype.name, each.ndim))
        else:
            raise ValueError(f"{name} takes only arrays in C order.")
    _linked(module, name, tuple(kinds), len(words))[0](*words)


_folder_of = functools.cache(KernelFolder)


@functools.cache
def _linked(
    module: str, name: str, kinds: tuple[_Kind, ...], words: int
) -> tuple[Callable[..., int], Any]:
    """The function, and the engine that holds its code."""
    folder = _folder_of(module)
    variant = hashlib.sha256(repr((kinds, _processor())).encode()).hexdigest()[:16]
    file = folder.path / f"{name}-{variant}.o"
    try:
        code = file.read_bytes()
    except OSError:
        code = _compiled(getattr(importlib.import_module(module), name), kinds)
        with contextlib.suppress(OSError, InputError):  # then the next process compiles it too
            folder.create()
            write_atomically(file, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_ssize_t] * words)
    return prototype(engine.get_function_address(_ENTRY)), engine


def _compiled(kernel: Any, kinds: tuple[_Kind, ...]) -> bytes:
    from numba import from_dtype, types

    signature = tuple(
        types.Array(from_dtype(np.dtype(kind[0])), kind[1], "C") if kind else types.intp
        for kind in kinds
    )
    kernel.compile(signature)
    code = llvm.parse_assembly(kernel.inspect_llvm(signature))
    wanted = [f.name for f in code.functions if f.is_declaration and f.name[:5] != "llvm."]
    if wanted:  # which only a process that has loaded numba could link
        raise TypeError(f"{kernel.__name__} calls {', '.join(wanted)}.")
    code.get_function(kernel.overloads[signature].fndesc.llvm_func_name).name = _ENTRY
    return bytes(_machine().emit_object(code))


@functools.cache
def _processor() -> dict[str, str]:
    with contextlib.suppress(RuntimeError, AttributeError):  # only before llvmlite 0.45
        llvm.initialize()
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}


def _machine() -> Any:
    processor = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(**processor, opt=3, jit=True)
