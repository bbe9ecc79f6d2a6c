"""The threads of a search."""

import threading
import weakref

import numpy as np

from emuplan_solver.state.control import Control


def test_work_that_a_busy_worker_takes_back_holds_no_memory():
    control, both_busy = Control(threads=2), threading.Barrier(2)

    def job(_):
        both_busy.wait()
        array = np.zeros(3)
        held = weakref.ref(array)
        control.map(array.item, [0, 1])
        del array
        is_freed = held() is None
        both_busy.wait()
        return is_freed

    assert control.map(job, [0, 1]) == [True, True]
    control.close()
