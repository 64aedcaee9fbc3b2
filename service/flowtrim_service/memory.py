"""Gives back the memory that large requests leave behind."""

import ctypes
import gc


def release_memory() -> None:
    # A failed call's traceback keeps its request in a cycle of references. Python's own collections
    # go by the number of objects, and would let gigabytes gather.
    gc.collect()
    # gRPC receives in small blocks, which glibc keeps once they are freed. Other C libraries have
    # no such function.
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
