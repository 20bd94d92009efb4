"""Compiles a program for this processor, registers it with XLA, and calls it."""

import ctypes
import hashlib
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import jax
import llvmlite.binding as llvm
import numpy as np

from .emit import Emitter
from .graph import reachable
from .program import Program

_MISMATCH = "nestjax: this jaxlib calls kernels in an unknown way; use environ.set(nestjax_backend='xla')."
_WIDE_PROGRAM = 1500  # operations; one so long has parallelism enough within a single register
_WORK_PER_THREAD = 150_000  # operations times elements that repay waking a thread

_engines: dict[str, Any] = {}  # own the machine code, which compiled XLA programs may call at any time


class Processor(NamedTuple):
    triple: str
    name: str
    features: str

    @property
    def register_bytes(self) -> int:
        flags = self.features.split(",")
        return 64 if "+avx512f" in flags else 32 if "+avx" in flags else 16

    def machine(self) -> Any:
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(
            cpu=self.name, features=self.features, opt=2, reloc="pic", codemodel="small"
        )


@cache
def host() -> Processor:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return Processor(
        llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    )


@cache
def _ffi_constants() -> dict[str, Any]:
    """The version of XLA's interface and the places in its function table, from the installed header."""
    header = Path(jax.ffi.include_dir(), "xla/ffi/api/c_api.h").read_text()
    table = re.findall(r"_XLA_FFI_API_STRUCT_FIELD\(XLA_FFI_(\w+)\);", header)
    version = {k.lower(): v for k, v in re.findall(r"#define XLA_FFI_API_(MAJOR|MINOR) (\d+)", header)}
    return {**version, **{name: index for index, name in enumerate(table)}}


def with_handler(names: Sequence[str], **values: Any) -> str:
    """The IR of these files with `values` filled in, behind that of the entry point."""
    text = "\n".join(files(__package__).joinpath(name).read_text() for name in ("handler.ll", *names))
    return Template(text).substitute(
        _ffi_constants(), mismatch=_MISMATCH, mismatch_size=len(_MISMATCH) + 1, **values
    )


def source(program: Program, processor: Processor) -> str:
    """The whole kernel as LLVM IR."""
    flow = program.flow
    operations = len(reachable([*flow.following, flow.again], lambda n: n.args if n.varying else ()))
    width = max(4, *(a.dtype.itemsize for a in program.operands))
    lanes = narrow = max(4, processor.register_bytes // width)
    if operations <= _WIDE_PROGRAM:
        # Two registers in flight hide the latency of long chains of dependent operations. The last few
        # stragglers run sooner in 256 bits than in 512.
        lanes, narrow = 2 * lanes, min(narrow, 32 // width)
    emitter = Emitter(program, lanes, narrow)
    return emitter.text() + with_handler(
        ["threads.ll", "driver.ll"],
        operands=emitter.operand_count,
        buffers=len(emitter.buffers),
        block_size=emitter.block_size,
        stage_size=emitter.staged[-1],
        lanes=lanes,
        narrow=narrow,
        busy_lanes=lanes // 2,
        chunk=lanes * 8,
        elements_per_thread=max(lanes * 8, _WORK_PER_THREAD // operations),
    )


@cache
def _target(program: Program, processor: Processor) -> str:
    return register(source(program, processor), processor)


def register(text: str, processor: Processor) -> str:
    """Compile IR that has a `@handler`, and return the name that XLA knows it by."""
    name = "nestjax_" + hashlib.sha256(f"{processor}{text}".encode()).hexdigest()[:20]
    if name not in _engines:
        module = llvm.parse_assembly(text)
        module.triple = processor.triple
        module.verify()
        engine = llvm.create_mcjit_compiler(module, processor.machine())
        engine.finalize_object()
        handler = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(engine.get_function_address("handler"))
        jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(handler), platform="cpu")
        _engines[name] = engine
    return name


def call_kernel(program: Program, operands: Sequence[jax.Array], size: int, threads: int) -> list[jax.Array]:
    """Run `size` elements. An operand has a leading axis of that size, or none if all elements share it."""
    results = [jax.ShapeDtypeStruct((size, *a.shape), a.dtype) for a in program.results]
    aliases = {
        k: i
        for k, i in program.overwrites.items()
        if (operands[k].shape, operands[k].dtype) == (results[i].shape, results[i].dtype)
    }
    call = jax.ffi.ffi_call(_target(program, host()), results, input_output_aliases=aliases)
    return list(call(*operands, np.int32(threads)))
