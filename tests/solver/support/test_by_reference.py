from typing import NamedTuple

import numba
import numpy as np

from emuplan_solver.support import by_reference


class Inner(NamedTuple):
    flag: bool
    table: np.ndarray
    small: np.int32


class Outer(NamedTuple):
    scale: float
    inner: Inner
    out: np.ndarray


def test_compiled_code_sees_each_field_of_a_tuple_and_writes_to_its_arrays():
    @numba.njit
    def fill(outer):
        for k in range(len(outer.out)):
            outer.out[k] = outer.inner.table[k, 1] * outer.scale + outer.inner.flag * outer.inner.small

    by_reference.pass_by_reference(Outer)
    table = np.arange(12).reshape(6, 2)[::-2]
    for flag in True, False:
        outer = Outer(0.5, Inner(flag, table, np.int32(-7)), np.zeros(3))
        fill(outer)
        assert outer.out.tolist() == (table[:, 1] * 0.5 - 7 * flag).tolist()
    assert not isinstance(fill.signatures[0][0], numba.types.BaseTuple)
