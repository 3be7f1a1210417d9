"""Small working arrays on a kernel's stack, since kernels allocate nothing."""

from collections.abc import Callable
from typing import Any

import numba
import numba.core.cgutils
import numba.extending
import numba.np.arrayobj

from uavmec_gym._core.records import Array

SCRATCH_SIZE = 64

_numba: Any = numba
_KIND = _numba.float64[::1]


def _generate(context: Any, builder: Any, *_: Any) -> Any:
    number = context.get_data_type(_KIND.dtype)
    data = _numba.core.cgutils.alloca_once(builder, number, size=SCRATCH_SIZE)
    size, stride = (context.get_constant(_numba.intp, n) for n in (SCRATCH_SIZE, 8))
    array = context.make_array(_KIND)(context, builder)
    _numba.np.arrayobj.populate_array(array, data, [size], [stride], stride, meminfo=None)
    return array._getvalue()


def _scratch(typing_context: Any) -> Any:
    return _KIND(), _generate


# In a kernel, returns `SCRATCH_SIZE` numbers that last until that kernel returns.
scratch: Callable[[], Array] = _numba.extending.intrinsic(_scratch)
