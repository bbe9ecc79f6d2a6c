"""Runs SCIP so that a stop reaches it even inside an LP, where it calls nothing back."""

import ctypes
import threading

import pyscipopt.scip
from pyscipopt import SCIP_STAGE, Model

from emuplan_solver.state.control import Control

_TICK = 0.05  # seconds between looks at the stop flag
# PySCIPOpt does not wrap this. Where its module does not lead to it either, a stop waits for the LP.
_interrupt_lp = getattr(ctypes.CDLL(pyscipopt.scip.__file__), "SCIPinterruptLP", None)
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def optimize(scip: Model, control: Control) -> None:
    """Raises `Stopped` after a stop, so that nothing is read from a solve that was cut short."""
    ended, pointer = threading.Event(), ctypes.c_void_p(_pointer_in(scip.to_ptr(False), b"scip"))

    def watch() -> None:
        while not ended.wait(_TICK):
            if control.stopped and _interrupt_lp is not None and scip.getStage() == SCIP_STAGE.SOLVING:
                _interrupt_lp(pointer, True)

    watcher = threading.Thread(target=watch, name="emuplan-scip", daemon=True)
    watcher.start()
    try:
        scip.optimizeNogil()
    finally:
        ended.set()
        watcher.join()
    control.check()
