"""Compiles modules for this processor, and registers them with XLA."""

import ctypes
import hashlib
import os
import threading
from functools import cache
from pathlib import Path
from typing import NamedTuple

import jax
import llvmlite.binding as llvm

from .builder import Module

_engines: dict[str, llvm.ExecutionEngine] = {}  # own the machine code, which XLA may call at any time
_registered: set[str] = set()
_lock = threading.RLock()  # LLVM's context serves one thread at a time, and XLA takes each name only once


class Processor(NamedTuple):
    triple: str
    name: str
    features: str

    @property
    def register_bytes(self) -> int:
        flags = self.features.split(",")
        return 64 if "+avx512f" in flags else 32 if "+avx" in flags else 16

    def machine(self) -> llvm.TargetMachine:
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(
            cpu=self.name, features=self.features, opt=2, reloc="pic", codemodel="small"
        )


@cache
def host() -> Processor:
    with _lock:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        return Processor(
            llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
        )


def _parsed(text: str, processor: Processor, machine: llvm.TargetMachine) -> llvm.ModuleRef:
    """With variables moved to registers. No pass runs that rewrites arithmetic."""
    parsed = llvm.parse_assembly(text)
    parsed.triple, parsed.data_layout = processor.triple, str(machine.target_data)
    parsed.verify()
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.run(parsed, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
    return parsed


def assembly(module: Module, processor: Processor) -> str:
    with _lock:
        machine = processor.machine()
        return str(machine.emit_assembly(_parsed(str(module), processor, machine)))


def _compiled(module: Module, processor: Processor) -> str:
    """Its key in `_engines`."""
    text = str(module)
    name = "nestjax_" + hashlib.sha256(f"{processor}{text}".encode()).hexdigest()[:20]
    if name not in _engines:
        machine = processor.machine()
        engine = llvm.create_mcjit_compiler(_parsed(text, processor, machine), machine)
        engine.finalize_object()
        _engines[name] = engine
        if folder := os.environ.get("NESTJAX_DUMP_KERNELS"):
            Path(folder).mkdir(parents=True, exist_ok=True)
            Path(folder, f"{name}.ll").write_text(text)
            Path(folder, f"{name}.s").write_text(assembly(module, processor))
    return name


def address_of(module: Module, function: str, processor: Processor) -> int:
    """Compile a module, and return where one of its exported functions lies."""
    with _lock:
        return int(_engines[_compiled(module, processor)].get_function_address(function))


def register(module: Module, processor: Processor) -> str:
    """Compile a module that has a handler, and return the name that XLA knows it by."""
    with _lock:
        name = _compiled(module, processor)
        if name not in _registered:
            address = _engines[name].get_function_address("handler")
            handler = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(address)
            jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(handler), platform="cpu")
            _registered.add(name)
        return name
