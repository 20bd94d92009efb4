"""How near the kernel comes to the processor's arithmetic peak."""

import ctypes
import time
from concurrent.futures import ThreadPoolExecutor

import llvmlite.binding as llvm
import numpy as np
from workloads import THREADS

import nestjax as nj
from nestjax._kernel import build
from nestjax._kernel.graph import reachable
from nestjax._neuron.membrane import Variant
from nestjax._neuron.step import compiled_step

_CHAINS, _ROUNDS = 12, 50_000_000


def multiplications(model):
    """Fused multiply-adds and products in one substep, without the branches that few neurons take."""
    flow = compiled_step(Variant(getattr(nj, model), np.dtype(float), 0, False, False)).program.flow
    nodes = reachable([*flow.following, flow.again], lambda n: n.args[:: 2 if n.op == "lazy" else 1])
    return sum(node.varying and node.op in ("fma", "mul") for node in nodes)


def peak_rate():
    """Of those operations, per second, in a loop that does nothing else, on all threads together."""
    processor = build.host()
    lanes = processor.register_bytes // 8
    vector, chains = f"<{lanes} x double>", range(_CHAINS)
    fma = f"@llvm.fmuladd.v{lanes}f64"
    lines = [f"declare {vector} {fma}({vector}, {vector}, {vector})", "define void @spin(ptr %out) {"]
    lines += ["entry:", f"%c = load {vector}, ptr %out, align 8", "br label %loop", "loop:"]
    lines += ["%i = phi i64 [0, %entry], [%j, %loop]"]
    lines += [f"%a{k} = phi {vector} [splat (double {k}.0), %entry], [%b{k}, %loop]" for k in chains]
    lines += [f"%b{k} = call {vector} {fma}({vector} %c, {vector} %c, {vector} %a{k})" for k in chains]
    lines += [
        "%j = add i64 %i, 1",
        f"%more = icmp ult i64 %j, {_ROUNDS}",
        "br i1 %more, label %loop, label %end",
    ]
    lines += ["end:", *(f"store volatile {vector} %b{k}, ptr %out, align 8" for k in chains), "ret void", "}"]
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("\n".join(lines)), processor.machine())
    spin = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("spin"))
    buffers, start = np.ones((THREADS, 64)), time.perf_counter()
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(spin, [row.ctypes.data for row in buffers]))
    return THREADS * _CHAINS * _ROUNDS * lanes / (time.perf_counter() - start)
