"""Writes LLVM IR as text, with Python's operators.

`llvmlite.ir` keeps an object graph that takes longer to build and print than LLVM takes to compile
it. All integers are unsigned, and a pointer moves in bytes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple


class Type(NamedTuple):
    bits: int
    """0 for a pointer."""
    lanes: int = 0
    """0 for a scalar."""

    @property
    def bytes(self) -> int:
        return self.bits * max(self.lanes, 1) // 8


POINTER, I8, I16, I32, I64 = Type(0), Type(8), Type(16), Type(32), Type(64)


@cache
def _spell(type_: Type) -> str:
    scalar = f"i{type_.bits}" if type_.bits else "ptr"
    return f"<{type_.lanes} x {scalar}>" if type_.lanes else scalar


def _binary(instruction: str) -> Callable[[Value, Value | int], Value]:
    def apply(a: Value, b: Value | int) -> Value:
        return a.function.emit(a.type, f"{instruction} {a}, {a.like(b).name}")

    return apply


def _comparison(predicate: str) -> Callable[[Value, Value | int], Value]:
    def apply(a: Value, b: Value | int) -> Value:
        return a.function.emit(Type(1, a.type.lanes), f"icmp {predicate} {a}, {a.like(b).name}")

    return apply


class Value:
    __slots__ = ("function", "name", "type")

    def __init__(self, function: Function, type_: Type, name: str) -> None:
        self.function, self.type, self.name = function, type_, name

    def __str__(self) -> str:
        return f"{_spell(self.type)} {self.name}"

    def like(self, other: Value | int) -> Value:
        return self.function.constant(self.type, other) if isinstance(other, int) else other

    __add__, __sub__, __mul__ = _binary("add"), _binary("sub"), _binary("mul")
    __and__, __or__, __xor__ = _binary("and"), _binary("or"), _binary("xor")
    __lshift__, __rshift__, __floordiv__ = _binary("shl"), _binary("lshr"), _binary("udiv")
    __lt__, __le__ = _comparison("ult"), _comparison("ule")
    __gt__, __ge__ = _comparison("ugt"), _comparison("uge")
    equals, differs, exceeds_signed = _comparison("eq"), _comparison("ne"), _comparison("sgt")

    def __invert__(self) -> Value:
        return self ^ -1

    def __neg__(self) -> Value:
        return self.like(0) - self

    def select(self, if_set: Value, if_clear: Value | int) -> Value:
        return self.function.emit(if_set.type, f"select {self}, {if_set}, {if_set.like(if_clear)}")

    def apply(self, intrinsic: str, *others: Value | int) -> Value:
        """One of LLVM's lane-wise intrinsics, such as `umin`."""
        return self.function.intrinsic(self.type, intrinsic, self, *map(self.like, others))

    def zeros(self, intrinsic: str) -> Value:
        """`ctlz` or `cttz`, defined for 0 too."""
        return self.function.intrinsic(
            self.type, intrinsic, self, self.function.constant(Type(1), 0)
        )

    def rotate_right(self, amount: Value | int) -> Value:
        return self.apply("fshr", self, amount)

    def reduce(self, operation: str) -> Value:
        return self.function.intrinsic(Type(self.type.bits), f"vector.reduce.{operation}", self)

    def resize(self, bits: int) -> Value:
        if bits == self.type.bits:
            return self
        return self._cast("zext" if bits > self.type.bits else "trunc", Type(bits, self.type.lanes))

    def view(self, type_: Type) -> Value:
        return self._cast("bitcast", type_)

    def splat(self, lanes: int) -> Value:
        return self.view(Type(self.type.bits, 1)).shuffle([0] * lanes)

    def shuffle(self, lanes: Iterable[int], following: Value | int = 0) -> Value:
        """Picks from this vector's lanes and, after them, the following one's."""
        picks = self.function.vector(32, lanes)
        result = Type(self.type.bits, picks.type.lanes)
        return self.function.emit(result, f"shufflevector {self}, {self.like(following)}, {picks}")

    def opaque(self) -> Value:
        """The same value, but LLVM leaves the sums around it as they are written.

        Its loop strength reduction in particular is slow on long loops, and gains nothing here.
        """
        return self.function.emit(self.type, f"freeze {self}")

    def at(self, offset: Value | int) -> Value:
        index = self.function.constant(I64, offset) if isinstance(offset, int) else offset
        return self.function.emit(Type(0, index.type.lanes), f"getelementptr i8, {self}, {index}")

    def load(self, type_: Type) -> Value:
        return self.function.emit(type_, f"load {_spell(type_)}, {self}, align 1")

    def store(self, value: Value) -> None:
        self.function.lines.append(f"store {value}, {self}, align 1")

    def prefetch(self) -> None:
        """Into the second cache level."""
        self.function.lines.append(f"call void @llvm.prefetch({self}, i32 0, i32 2, i32 1)")

    def increase(self, amount: Value) -> None:
        self.store(self.load(amount.type) + amount)

    def increase_atomically(self, amount: Value) -> Value:
        """Returns the number that was there."""
        return self.function.emit(amount.type, f"atomicrmw add {self}, {amount} monotonic")

    def load_atomically(self) -> Value:
        return self.function.emit(I64, f"load atomic i64, {self} monotonic, align 8")

    def load_mask(self, sample: Value, lanes: int) -> Value:
        """From packed bits, one for each lane."""
        return self.at(sample >> 3).load(Type(lanes)).view(Type(1, lanes))

    def store_mask(self, sample: Value, mask: Value) -> None:
        self.at(sample >> 3).store(mask.view(Type(mask.type.lanes)))

    def _cast(self, instruction: str, type_: Type) -> Value:
        return self.function.emit(type_, f"{instruction} {self} to {_spell(type_)}")


def joined(parts: list[Value]) -> Value:
    """One vector from a power of two of them."""
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.lanes)
        parts = [a.shuffle(lanes, b) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


class Variable:
    """A value that changes in a loop. LLVM moves it to a register."""

    def __init__(self, first: Value) -> None:
        self._type, self._place = first.type, first.function.stack(first.type)
        self.set(first)

    def get(self) -> Value:
        return self._place.load(self._type)

    def set(self, value: Value) -> None:
        self._place.store(value)


class Function:
    """Every function's first arguments are the three memories of `memory.Memory`."""

    def __init__(self, module: Module, name: str, types: Iterable[Type]) -> None:
        self.module, self.name = module, name
        self._arguments = [
            Value(self, type_, f"%a{i}") for i, type_ in enumerate([POINTER] * 3 + [*types])
        ]
        self.work, self.data, self.ranks, *self.arguments = self._arguments
        self.lines: list[str] = []
        self._stack: list[str] = []

    def __str__(self) -> str:
        arguments = ", ".join(map(str, self._arguments))
        head = f"define void @{self.name}({arguments}) nounwind {{"
        return "\n".join([head, *self._stack, *self.lines, "ret void\n}"])

    def emit(self, type_: Type, instruction: str) -> Value:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return Value(self, type_, name)

    def constant(self, type_: Type, number: int) -> Value:
        number &= (1 << type_.bits) - 1
        return Value(self, type_, f"splat (i{type_.bits} {number})" if type_.lanes else f"{number}")

    def vector(self, bits: int, numbers: Iterable[int]) -> Value:
        lanes = [f"i{bits} {number}" for number in numbers]
        return Value(self, Type(bits, len(lanes)), f"<{', '.join(lanes)}>")

    def stack(self, type_: Type, count: int = 1) -> Value:
        name = f"%s{len(self._stack)}"
        self._stack.append(f"{name} = alloca {_spell(type_)}, i32 {count}, align 16")
        return Value(self, POINTER, name)

    def intrinsic(self, result: Type, name: str, *arguments: Value) -> Value:
        """LLVM's parser declares an intrinsic, and completes its name, from the first call."""
        return self.emit(
            result, f"call {_spell(result)} @llvm.{name}({', '.join(map(str, arguments))})"
        )

    def call(self, name: str, *arguments: Value | int) -> None:
        given = [self.constant(I64, a) if isinstance(a, int) else a for a in arguments]
        listed = ", ".join(map(str, [self.work, self.data, self.ranks, *given]))
        self.lines.append(f"call void @{name}({listed})")

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        label = f"if{len(self.lines)}"
        self.lines.append(f"br {condition}, label %{label}, label %end{label}\n{label}:")
        yield
        self.lines.append(f"br label %end{label}\nend{label}:")

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        """A while loop."""
        label = f"do{len(self.lines)}"
        branch = f"label %{label}, label %end{label}"
        self.lines.append(f"br {condition()}, {branch}\n{label}:")
        yield
        self.lines.append(f"br {condition()}, {branch}\nend{label}:")

    @contextmanager
    def loop(self, stop: Value | int, step: int = 1) -> Iterator[Value]:
        index = Variable(self.constant(I64, 0))
        with self.repeat(lambda: index.get() < stop):
            yield index.get()
            index.set(index.get() + step)

    def return_if(self, condition: Value) -> None:
        label = f"out{len(self.lines)}"
        self.lines.append(f"br {condition}, label %{label}, label %not{label}")
        self.lines.append(f"{label}:\nret void\nnot{label}:")


class Module:
    def __init__(self) -> None:
        self._functions: dict[str, Function] = {}

    def __str__(self) -> str:
        return "\n".join(map(str, self._functions.values()))

    def define(self, name: str, types: Iterable[Type], write: Callable[[Function], None]) -> str:
        """Write the function unless it is there already, and return its name."""
        if name not in self._functions:
            self._functions[name] = Function(self, name, types)
            write(self._functions[name])
        return name
