"""Arithmetic on 16 lanes at once, written in Python and recorded as LLVM instructions.

A function written on these classes runs once, at compile time: its Python loops unroll, and
`Code.loop` makes a real one. The vector types are LLVM's portable ones, which it splits over
whatever registers the CPU has. No instruction is reordered or approximated.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache, reduce
from itertools import zip_longest
from typing import Any, TypeAlias

import numba
from llvmlite import binding, ir

from .arrays import CACHE_LINE_BYTES

LANES = 16
FLOAT32 = ir.FloatType()
FLOAT64 = ir.DoubleType()
INT16 = ir.IntType(16)
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)

#: The type of one lane: one of the five above.
Element: TypeAlias = ir.Type
#: A `Value`, or a Python number, which takes the type of the values beside it.
Operand: TypeAlias = Any
#: A workspace or a record inside a kernel. It has the same fields, each a `Value` or a `Buffer`.
View: TypeAlias = Any

#: A longer loop would be slow to compile if it were unrolled.
_MOST_UNROLLED = 8
#: A vector may start at any element, and the smallest element has two bytes.
_VECTOR_ALIGNMENT = 2

_Operator = Callable[["Value", Operand], "Value"]


@cache
def _cpu_features() -> str:
    """Those of the CPU that numba compiles for, such as "+avx2,-avx512f"."""
    with suppress(RuntimeError, AttributeError):  # LLVM cannot ask the CPU, or a setting is gone
        if numba.config.CPU_FEATURES is not None:
            return numba.config.CPU_FEATURES
        if numba.config.ENABLE_AVX:
            return binding.get_host_cpu_features().flatten()
    return ""


def register_bits() -> int:
    """The width of a vector register. Either is right on any CPU: the wrong one is only slower."""
    return 512 if "+avx512f" in _cpu_features() else 256


def _arithmetic(*, real: str = "", whole: str = "", swap: bool = False) -> _Operator:
    """An operator, from the names of its instructions for floats and for integers."""

    def operator(self: "Value", other: Operand) -> "Value":
        operands = self.code.alike(other, self) if swap else self.code.alike(self, other)
        instruction = getattr(self.code.builder, real if self.is_real else whole)
        return Value(self.code, instruction(*operands))

    return operator


def _comparison(sign: str) -> _Operator:
    def operator(self: "Value", other: Operand) -> "Value":
        builder = self.code.builder
        compare = builder.fcmp_ordered if self.is_real else builder.icmp_signed
        return Value(self.code, compare(sign, *self.code.alike(self, other)))

    return operator


class Value:
    """A number, or a vector of `Code.width` numbers, known only at run time."""

    def __init__(self, code: "Code", raw: ir.Value) -> None:
        self.code = code
        self.raw = raw
        self.is_vector = isinstance(raw.type, ir.VectorType)
        self.element = raw.type.element if self.is_vector else raw.type
        self.is_real = not isinstance(self.element, ir.IntType)

    __add__ = __radd__ = _arithmetic(real="fadd", whole="add")
    __mul__ = __rmul__ = _arithmetic(real="fmul", whole="mul")
    __sub__ = _arithmetic(real="fsub", whole="sub")
    __rsub__ = _arithmetic(real="fsub", whole="sub", swap=True)
    __truediv__ = _arithmetic(real="fdiv")
    __rtruediv__ = _arithmetic(real="fdiv", swap=True)
    __and__ = _arithmetic(whole="and_")
    __or__ = _arithmetic(whole="or_")
    __lshift__ = _arithmetic(whole="shl")
    __rlshift__ = _arithmetic(whole="shl", swap=True)
    __rshift__ = _arithmetic(whole="ashr")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    equals = _comparison("==")  # `==` itself must stay Python's, for lists and dicts of values

    def __bool__(self) -> bool:
        raise TypeError("A run-time value cannot steer Python: use Code.when or Value.choose.")

    def __invert__(self) -> "Value":
        return Value(self.code, self.code.builder.not_(self.raw))

    def __neg__(self) -> "Value":
        return Value(self.code, self.code.builder.fneg(self.raw))

    def __abs__(self) -> "Value":
        return self._intrinsic("fabs")

    def sqrt(self) -> "Value":
        return self._intrinsic("sqrt")

    def cos(self) -> "Value":
        """This and the next two call the C library, lane by lane."""
        return self._intrinsic("cos")

    def sin(self) -> "Value":
        return self._intrinsic("sin")

    def atan2(self, x: "Value") -> "Value":
        """The angle of the point (x, self), for single float64 numbers."""
        return self._call("atan2", [self.raw, x.raw])

    def with_sign_of(self, other: "Value") -> "Value":
        return self._intrinsic("copysign", other)

    def times_plus(self, factor: Operand, term: Operand) -> "Value":
        """`self * factor + term`, fused where the CPU can."""
        return self._intrinsic("fmuladd", factor, term)

    def min(self, other: Operand) -> "Value":
        return self._intrinsic("minnum" if self.is_real else "smin", other)

    def max(self, other: Operand) -> "Value":
        return self._intrinsic("maxnum" if self.is_real else "smax", other)

    def unsigned(self, operation: str, other: Operand) -> "Value":
        """For integers without a sign: "min", "max", or the saturating "add.sat" and "sub.sat"."""
        return self._intrinsic(f"u{operation}", other)

    def choose(self, if_true: Operand, if_false: Operand) -> "Value":
        """Lane by lane, `if_true if self else if_false`. At least one of them is a `Value`."""
        arms = self.code.alike(if_true, if_false, vector=self.is_vector)
        return Value(self.code, self.code.builder.select(self.raw, *arms))

    def to(self, element: Element) -> "Value":
        """The same number in another type. An integer widens without its sign."""
        if element == self.element:
            return self
        to_real = element in (FLOAT32, FLOAT64)
        if self.is_real and to_real:
            instruction = "fpext" if element == FLOAT64 else "fptrunc"
        elif self.is_real:
            instruction = "fptosi"
        elif to_real:
            instruction = "sitofp"
        else:
            instruction = "zext" if element.width > self.element.width else "trunc"
        return self._cast(instruction, element)

    def as_bits(self, element: Element) -> "Value":
        """The same bits, read as another type of the same size."""
        return self._cast("bitcast", element)

    def bitmask(self) -> "Value":
        """A vector of conditions as the bits of one integer."""
        bits = self.code.builder.bitcast(self.raw, ir.IntType(self.raw.type.count))
        return Value(self.code, bits).to(INT64)

    def any(self) -> "Value":
        return self.bitmask() > 0

    def spread(self) -> "Value":
        """This number in every lane."""
        (vector,) = self.code.alike(self, vector=True)
        return Value(self.code, vector)

    def lane(self, index: int) -> "Value":
        return Value(self.code, self.code.builder.extract_element(self.raw, INT32(index)))

    def rotated(self, by: int) -> "Value":
        """Lane k takes the value of lane k + by."""
        width = self.code.width
        order = ir.VectorType(INT32, width)([(k + by) % width for k in range(width)])
        return Value(self.code, self.code.builder.shuffle_vector(self.raw, self.raw, order))

    def gathered(self, lanes: "Value") -> "Value":
        """Lane k takes the value of the lane that `lanes` names there."""
        if self.raw.type == ir.VectorType(FLOAT32, 8) and "+avx2" in _cpu_features():
            # On AVX-512 LLVM makes one permute of the loop below. Here it must be asked for it.
            return self._call("llvm.x86.avx2.permps", [self.raw, lanes.to(INT32).raw])
        builder = self.code.builder
        result = self.raw
        for k in range(self.code.width):
            element = builder.extract_element(self.raw, lanes.lane(k).raw)
            result = builder.insert_element(result, element, INT32(k))
        return Value(self.code, result)

    def across(self, combine: Callable[["Value", "Value"], "Value"]) -> "Value":
        """All lanes combined into one number, half with half."""
        combined = self
        by = self.code.width // 2
        while by > 0:
            combined = combine(combined, combined.rotated(by))
            by //= 2
        return combined.lane(0)

    def total(self) -> "Value":
        return self.across(Value.__add__)

    def _cast(self, instruction: str, element: Element) -> "Value":
        target = ir.VectorType(element, self.code.width) if self.is_vector else element
        return Value(self.code, getattr(self.code.builder, instruction)(self.raw, target))

    def _intrinsic(self, name: str, *others: Operand) -> "Value":
        operands = self.code.alike(self, *others)
        width = f"v{self.code.width}" if isinstance(operands[0].type, ir.VectorType) else ""
        # Infinity is in use, NaN is not: saying so makes a minimum one instruction.
        flags = ("nnan", "nsz") if name in ("minnum", "maxnum") else ()
        return self._call(f"llvm.{name}.{width}{self.element.intrinsic_name}", operands, flags)

    def _call(self, name: str, operands: list[ir.Value], flags: tuple[str, ...] = ()) -> "Value":
        """Call a function of LLVM or of C whose result has the type of its first operand."""
        builder = self.code.builder
        if name not in builder.module.globals:
            kinds = [operand.type for operand in operands]
            ir.Function(builder.module, ir.FunctionType(kinds[0], kinds), name)
        function = builder.module.globals[name]
        return Value(self.code, builder.call(function, operands, fastmath=flags))


class Variable:
    """A value that changes from one turn of a loop to the next."""

    def __init__(self, initial: Value) -> None:
        self._code = initial.code
        self._slot = self._code.on_stack(initial.raw.type)
        self.value = initial

    @property
    def value(self) -> Value:
        return Value(self._code, self._code.builder.load(self._slot))

    @value.setter
    def value(self, new: Value) -> None:
        self._code.builder.store(new.raw, self._slot)


class Buffer:
    """A contiguous array. It honours NUMBA_BOUNDSCHECK.

    Trailing indices that are left out are 0. Storing a vector fills the elements from there on.
    """

    def __init__(self, code: "Code", data: ir.Value, shape: list[Value], element: Element) -> None:
        self.code = code
        self.shape = shape
        self.element = element
        self._data = code.builder.bitcast(data, element.as_pointer())

    def view(self, element: Element) -> "Buffer":
        """A row of float64, from its first cache line on, as room for floats of either width.

        A vector that straddles two cache lines costs double.
        """
        builder = self.code.builder
        address = Value(self.code, builder.ptrtoint(self._data, INT64))
        bytes_to_skip = (0 - address) & (CACHE_LINE_BYTES - 1)
        skipped = bytes_to_skip >> 3  # a float64 has 2^3 bytes
        size = self.shape[0] - skipped
        if element == FLOAT32:
            size = 2 * size
        return Buffer(self.code, builder.gep(self._data, [skipped.raw]), [size], element)

    def __getitem__(self, index: Operand) -> Value:
        return Value(self.code, self.code.builder.load(self._address(index)))

    def lanes(self, *index: Operand) -> Value:
        """A vector of elements, from `index` on."""
        address = self._address(index, self.code.width)
        return Value(self.code, self.code.builder.load(address, align=_VECTOR_ALIGNMENT))

    def __setitem__(self, index: Operand, value: Value) -> None:
        if value.is_vector:
            address = self._address(index, self.code.width)
            self.code.builder.store(value.raw, address, align=_VECTOR_ALIGNMENT)
        else:
            self.code.builder.store(value.raw, self._address(index))

    def _address(self, index: Operand, count: int = 0) -> ir.Value:
        """That of one element or, with a `count`, of a vector of so many."""
        code = self.code
        first, *others = index if isinstance(index, tuple) else (index,)
        start = code.integer(first)
        for length, position in zip_longest(self.shape[1:], others, fillvalue=0):
            start = start * length + position
        if code.context.enable_boundscheck:
            size = reduce(Value.__mul__, self.shape)
            is_outside = (start < 0) | (start + max(count, 1) > size)
            code.raise_if(is_outside, IndexError, "a vector kernel reached out of bounds")
        kind = ir.VectorType(self.element, count) if count else self.element
        return code.builder.bitcast(code.builder.gep(self._data, [start.raw]), kind.as_pointer())


class Code:
    """The function being recorded: its constants and its control flow."""

    def __init__(self, context: Any, builder: ir.IRBuilder) -> None:
        self.context = context
        self.builder = builder
        self.width = LANES
        self._loop_exits: list[ir.Block] = []

    def integer(self, number: Operand) -> Value:
        return number if isinstance(number, Value) else Value(self, INT64(number))

    def full(self, number: float, element: Element) -> Value:
        return Value(self, ir.VectorType(element, self.width)([number] * self.width))

    def ramp(self, element: Element) -> Value:
        """Each lane's own index."""
        return Value(self, ir.VectorType(element, self.width)(list(range(self.width))))

    def array(self, size: int, element: Element) -> Buffer:
        """A small array on the stack."""
        data = self.on_stack(element, size)
        data.align = CACHE_LINE_BYTES
        return Buffer(self, data, [self.integer(size)], element)

    def on_stack(self, kind: ir.Type, count: int | None = None) -> ir.Value:
        """Room that is made at the function's start, and so only once, even within a loop."""
        with self.builder.goto_entry_block():
            return self.builder.alloca(kind, count)

    def alike(self, *operands: Operand, vector: bool = False) -> list[ir.Value]:
        """Python numbers, scalars and vectors, brought to one type."""
        values = [x for x in operands if isinstance(x, Value)]
        element = values[0].element
        raws = [x.raw if isinstance(x, Value) else element(x) for x in operands]
        if not vector and not any(x.is_vector for x in values):
            return raws
        return [x if isinstance(x.type, ir.VectorType) else self._broadcast(x) for x in raws]

    @contextmanager
    def loop(self, start: Operand, stop: Operand, step: int = 1) -> Iterator[Value]:
        """`for index in range(start, stop, step)`."""
        builder = self.builder
        test, body, done = map(builder.append_basic_block, ["test", "body", "done"])
        counter = Variable(self.integer(start))
        builder.branch(test)

        builder.position_at_end(test)
        index = counter.value
        builder.cbranch((index < stop).raw, body, done)

        builder.position_at_end(body)
        self._loop_exits.append(done)
        yield index
        self._loop_exits.pop()
        counter.value = index + step
        self._forbid_unrolling(builder.branch(test))

        builder.position_at_end(done)

    def register_lanes(self, element: Element) -> int:
        """How many such floats one of the CPU's vector registers holds."""
        return register_bits() // (64 if element == FLOAT64 else 32)

    @contextmanager
    def vectors_of(self, width: int) -> Iterator[None]:
        """Give vectors so many lanes."""
        before = self.width
        self.width = width
        yield
        self.width = before

    def narrow(self, element: Element) -> AbstractContextManager[None]:
        """Make vectors as wide as a register of such floats, so that many fit the CPU at once."""
        return self.vectors_of(self.register_lanes(element))

    @contextmanager
    def registers(self, element: Element) -> Iterator[Value]:
        """Loop over the lanes in `narrow` vectors, and yield the first lane of each."""
        with self.narrow(element), self.loop(0, LANES, self.width) as first:
            yield first

    def each(self, count: int | Value) -> Iterator[Operand]:
        """`range(count)`, unrolled if it is a small int."""
        if isinstance(count, int) and count <= _MOST_UNROLLED:
            yield from range(count)
        else:
            with self.loop(0, count) as index:
                yield index

    def fold(
        self, count: int | Value, step: Callable[[Value, Operand], Value], first: Value
    ) -> Value:
        """Apply `step(so_far, k)` for `each` k below `count`."""
        so_far = Variable(first)
        for k in self.each(count):
            so_far.value = step(so_far.value, k)
        return so_far.value

    def gather(self, load: Callable[[int], Value], lanes: Value) -> Value:
        """Lane k takes the value of lane `lanes[k]`, of the `LANES` that `load` gives in parts."""
        within_part = lanes & (self.width - 1)
        result = load(0).gathered(within_part)
        for first in range(self.width, LANES, self.width):
            result = (lanes >= first).choose(load(first).gathered(within_part), result)
        return result

    def break_if(self, condition: Value) -> None:
        with self.when(condition):
            self.builder.branch(self._loop_exits[-1])

    def raise_if(self, condition: Value, error: type[Exception], message: str) -> None:
        with self.when(condition):
            self.context.call_conv.return_user_exc(self.builder, error, (message,))

    def when(self, condition: Value) -> AbstractContextManager[object]:
        return self.builder.if_then(condition.raw)

    def precisions(self, precise: Value) -> Iterator[Element]:
        """Record the body of a `for` twice, to run in float64 if `precise` and else in float32."""
        in_float32 = ~precise
        with self.when(precise):
            yield FLOAT64
        with self.when(in_float32):
            yield FLOAT32

    def _forbid_unrolling(self, jump_back: ir.Instruction) -> None:
        """LLVM's own unrolling only spills registers here, and is slow to compile."""
        module = self.builder.module
        hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        # LLVM knows a loop by a node that lists itself first, which `add_metadata` cannot make.
        node = ir.MDValue(module, [], name=str(len(module.metadata)))
        node.operands = (node, hint)
        jump_back.set_metadata("llvm.loop", node)

    def _broadcast(self, scalar: ir.Value) -> ir.Value:
        empty = ir.VectorType(scalar.type, self.width)(ir.Undefined)
        in_first_lane = self.builder.insert_element(empty, scalar, INT32(0))
        all_first = ir.VectorType(INT32, self.width)(None)  # None is a vector of zeros
        return self.builder.shuffle_vector(in_first_lane, empty, all_first)
