"""Run the kernels' tests on vectors of 256 bits, whatever the host has: `make test-narrow`.

The kernels are recorded in one of two widths, and the other tests see only the host's.
"""

import os
import sys

import pytest
from llvmlite import binding

#: What the width can break: sweeps, corridors, plain DTW, the sieve, and whole searches.
TESTS = [
    "tests/algorithms/branch_and_bound/test_bounds.py",
    "tests/algorithms/dtw/test_side_by_side.py",
    "tests/algorithms/dtw/test_whole.py",
    "tests/algorithms/sieve",
    "tests/algorithms/test_classifier.py",
    "tests/test_find.py",
]
WIDE_SUM = """
define <16 x float> @sum(<16 x float> %x, <16 x float> %y) {
    %sum = fadd <16 x float> %x, %y
    ret <16 x float> %sum
}
"""


def has_avx2():
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot ask every processor
        return False
    return features.get("avx2", False) and features.get("fma", False)


def check_width(is_avx2):
    """Ask the recorder how wide it records, and LLVM which registers it uses."""
    # Only now, since numba reads the processor's name when it is imported.
    from numba.core.registry import cpu_target

    from sktdtw._algorithms.compiler.vectors import FLOAT32, Code

    code = Code(cpu_target.target_context, None)
    with code.narrow(FLOAT32):
        bits = 32 * code.width
    if bits != 256:
        sys.exit(f"The kernels are recorded for {bits} bits, not 256.")
    machine = cpu_target.target_context.codegen()._tm
    assembly = machine.emit_assembly(binding.parse_assembly(WIDE_SUM))
    if is_avx2 and ("%ymm" not in assembly or "%zmm" in assembly):
        sys.exit(f"LLVM does not use 256-bit registers:\n{assembly}")


def main():
    is_avx2 = has_avx2()
    if is_avx2:
        os.environ["NUMBA_CPU_NAME"] = "haswell"
        os.environ["NUMBA_CPU_FEATURES"] = "+avx2,+fma"
        print("Vectors of 256 bits, on AVX2.")
    else:
        print("Vectors of 256 bits, which LLVM splits over this processor's own registers.")
    check_width(is_avx2)
    return pytest.main([*TESTS, *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
