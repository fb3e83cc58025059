import ctypes
from contextlib import contextmanager

from numba import int64
from numba.core import event

from sktdtw._algorithms.compiler.jit import machine_code


def as_routine(function):
    """Compile a function of one integer as a routine, and call it as compiled code does."""
    return calling(machine_code(function, int64(int64)))


def calling(address):
    pointer = ctypes.c_void_p
    routine = ctypes.CFUNCTYPE(ctypes.c_int, pointer, pointer, ctypes.c_int64)(address)

    def call(x):
        result = ctypes.c_int64()
        error = ctypes.c_void_p()
        assert routine(ctypes.byref(result), ctypes.byref(error), x) == 0
        return result.value

    return call


@contextmanager
def compilations():
    """Yield a list, which afterwards names the functions that were compiled and not loaded."""
    names = []
    with event.install_recorder("numba:run_pass") as recorder:
        yield names
    for _, record in recorder.buffer:
        if record.is_start and record.data["name"].startswith("native_lowering"):
            names.append(record.data["qualname"])
