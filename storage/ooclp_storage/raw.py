"""C's pointers and sized integers, for kernels. What is here runs only if those are interpreted."""

import ctypes
from typing import TYPE_CHECKING, Any, ClassVar, Self

uchar = longlong = int


class Pointer:
    """A C pointer to elements of one type, by way of ctypes."""

    element: ClassVar[Any] = ctypes.c_ubyte
    width: ClassVar[int] = 1

    def __init_subclass__(cls, element: Any) -> None:
        cls.element, cls.width = element, ctypes.sizeof(element)

    def __init__(self, address: int, owner: object = None) -> None:
        self.address, self._owner = address, owner  # which is kept alive

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return ctypes.string_at(self.address, index.stop)
        return self.element.from_address(self.address + int(index) * self.width).value

    def __setitem__(self, index: int, value: Any) -> None:
        self.element.from_address(self.address + int(index) * self.width).value = value

    def __add__(self, count: int) -> Self:
        return type(self)(self.address + int(count) * self.width, self._owner)

    def __sub__(self, other: "Pointer | int") -> Any:
        if isinstance(other, Pointer):
            return (self.address - other.address) // self.width
        return self + -other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pointer) and self.address == other.address

    def __bool__(self) -> bool:
        return self.address != 0

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.address:#x})"


if TYPE_CHECKING:
    ulonglong = int
    p_char = Any  # as bytes may stand for them
    p_uchar = Any
else:

    class ulonglong(int):
        """C's `unsigned long long`."""

    class p_char(Pointer, element=ctypes.c_byte):
        """C's `char *`."""

    class p_uchar(Pointer, element=ctypes.c_ubyte):
        """C's `unsigned char *`."""


class p_int(Pointer, element=ctypes.c_int):
    """C's `int *`."""


class p_longlong(Pointer, element=ctypes.c_longlong):
    """C's `long long *`."""


class p_ulonglong(Pointer, element=ctypes.c_ulonglong):
    """C's `unsigned long long *`."""


class p_float(Pointer, element=ctypes.c_float):
    """C's `float *`."""


class p_double(Pointer, element=ctypes.c_double):
    """C's `double *`."""


class p_void(Pointer, element=ctypes.c_ubyte):
    """C's `void *`."""


class pp_void(Pointer, element=ctypes.c_size_t):
    """C's `void **`."""

    def __getitem__(self, index: int | slice) -> Any:
        return p_void(super().__getitem__(index))

    def __setitem__(self, index: int, value: Any) -> None:
        super().__setitem__(index, value.address)


NULL: Any = p_void(0)


def cast(kind: Any, value: Any) -> Any:
    """Between pointers, addresses, bytes and objects of compiled classes; or 64-bit words."""
    if kind is ulonglong:
        return value % 2**64
    if kind is longlong and isinstance(value, int):
        return ctypes.c_longlong(value).value
    if isinstance(value, Pointer):
        if issubclass(kind, Pointer):
            return kind(value.address, value._owner)
        return value.address if kind is int else ctypes.cast(value.address, ctypes.py_object).value
    if isinstance(value, bytes):
        return kind(ctypes.cast(ctypes.c_char_p(value), ctypes.c_void_p).value, value)
    if isinstance(value, bytearray):
        return kind(ctypes.addressof(ctypes.c_char.from_buffer(value)), value)
    return kind(value if isinstance(value, int) else id(value))
