"""Lowers a kernel to LLVM's text form.

The kernel language is this much of Python:

- values are 64-bit `int`, `float` and `bool`, and never convert by themselves;
- at the top level: constants, classes of annotated variables, and annotated functions;
- `ints[...]` and `reals[...]` are the memory;
- `if`, `while`, `for` over a `range`, `match` on ints, `break`, `continue` and `return`;
- `raise Fault` and `try ... except Fault`;
- `abs min max int float`, and the functions of `runtime.primitives`.

Every function gets a pointer to the state: the memory's address, then the classes' variables. One
that can raise returns a flag beside its result.
"""

import ast
import struct
from dataclasses import dataclass, field

INT, FLOAT, BOOL, VOID = "i64", "double", "i1", "void"
_TYPES = {"int": INT, "float": FLOAT, "bool": BOOL, "None": VOID}
_ATTRIBUTES = {"inline": "alwaysinline", "rare": "noinline cold optsize minsize", "entry": ""}

_INT_OPERATORS = {
    ast.Add: "add nsw",
    ast.Sub: "sub nsw",
    ast.Mult: "mul nsw",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
    ast.LShift: "shl",
    ast.RShift: "ashr",
}
_FLOAT_OPERATORS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_COMPARISONS = {
    ast.Eq: ("icmp eq", "fcmp oeq"),
    ast.NotEq: ("icmp ne", "fcmp une"),
    ast.Lt: ("icmp slt", "fcmp olt"),
    ast.LtE: ("icmp sle", "fcmp ole"),
    ast.Gt: ("icmp sgt", "fcmp ogt"),
    ast.GtE: ("icmp sge", "fcmp oge"),
}
_CONVERSIONS = {(FLOAT, INT): "fptosi", (BOOL, INT): "zext", (INT, FLOAT): "sitofp"}

# name: (result type, instruction over the arguments {0}, {1})
_PRIMITIVES = {
    "wrapping_add": (INT, "add i64 {0}, {1}"),
    "wrapping_multiply": (INT, "mul i64 {0}, {1}"),
    "shift_right": (INT, "lshr i64 {0}, {1}"),
    "rotate_left": (INT, "call i64 @llvm.fshl.i64(i64 {0}, i64 {0}, i64 {1})"),
    "lowest_bit": (INT, "call i64 @llvm.cttz.i64(i64 {0}, i1 true)"),
    "float_bits": (INT, "bitcast double {0} to i64"),
    "bits_float": (FLOAT, "bitcast i64 {0} to double"),
    "sqrt": (FLOAT, "call double @llvm.sqrt.f64(double {0})"),
    "round_down": (FLOAT, "call double @llvm.floor.f64(double {0})"),
    "round_up": (FLOAT, "call double @llvm.ceil.f64(double {0})"),
    "round_even": (FLOAT, "call double @llvm.rint.f64(double {0})"),
    "copysign": (FLOAT, "call double @llvm.copysign.f64(double {0}, double {1})"),
    "power": (FLOAT, "call double @pow(double {0}, double {1})"),
    "fmod": (FLOAT, "call double @fmod(double {0}, double {1})"),
    "resize": (BOOL, "call i1 @resize(ptr %state, i64 {0})"),
} | {
    name: (FLOAT, f"call double @{name}(double {{0}})")
    for name in ("exp", "expm1", "log", "log1p", "lgamma")
}
_OVERFLOWS = {"sum_overflows": "sadd", "difference_overflows": "ssub", "product_overflows": "smul"}

# The C library's functions are not treated as built-ins, so that they give what CPython gives.
_PRELUDE = """
declare double @exp(double) #0
declare double @expm1(double) #0
declare double @log(double) #0
declare double @log1p(double) #0
declare double @lgamma(double) #0
declare double @pow(double, double) #0
declare double @fmod(double, double) #0
declare ptr @realloc(ptr, i64) nounwind
declare void @free(ptr) nounwind
declare double @llvm.sqrt.f64(double)
declare double @llvm.fabs.f64(double)
declare double @llvm.floor.f64(double)
declare double @llvm.ceil.f64(double)
declare double @llvm.rint.f64(double)
declare double @llvm.copysign.f64(double, double)
declare void @llvm.prefetch.p0(ptr, i32, i32, i32)
declare i64 @llvm.abs.i64(i64, i1)
declare i64 @llvm.fshl.i64(i64, i64, i64)
declare i64 @llvm.cttz.i64(i64, i1)
declare {i64, i1} @llvm.sadd.with.overflow.i64(i64, i64)
declare {i64, i1} @llvm.ssub.with.overflow.i64(i64, i64)
declare {i64, i1} @llvm.smul.with.overflow.i64(i64, i64)
attributes #0 = { nobuiltin nounwind willreturn memory(none) }

define internal i1 @resize(ptr %state, i64 %words) noinline {
  %old = load ptr, ptr %state
  %freeing = icmp eq i64 %words, 0
  br i1 %freeing, label %free, label %grow
free:
  call void @free(ptr %old)
  store ptr null, ptr %state
  ret i1 true
grow:
  %bytes = shl i64 %words, 3
  %new = call ptr @realloc(ptr %old, i64 %bytes)
  %done = icmp ne ptr %new, null
  %kept = select i1 %done, ptr %new, ptr %old
  store ptr %kept, ptr %state
  ret i1 %done
}

!0 = !{!"kernel"}
!1 = !{!"state", !0}
!2 = !{!"memory", !0}
!3 = !{!1, !1, i64 0}
!4 = !{!2, !2, i64 0}
!5 = !{!"branch_weights", i32 1, i32 100000}
"""
_IN_STATE, _IN_MEMORY, _UNLIKELY = "!tbaa !3", "!tbaa !4", "!prof !5"

Operand = tuple[str, str]  # type, text


@dataclass
class _Signature:
    definition: ast.FunctionDef
    arguments: list[str]
    result: str
    marker: str
    callees: set[str] = field(default_factory=set)
    unguarded_callees: set[str] = field(default_factory=set)
    raises: bool = False

    @property
    def returned(self) -> str:
        if not self.raises:
            return self.result
        return BOOL if self.result == VOID else f"{{{self.result}, i1}}"


def _type(annotation: ast.expr | None) -> str:
    return _TYPES[annotation.id if isinstance(annotation, ast.Name) else "None"]


def _literal(value: object) -> Operand:
    if isinstance(value, bool):
        return BOOL, "true" if value else "false"
    if isinstance(value, int):
        return INT, str(value)
    return FLOAT, "0x" + struct.pack(">d", value).hex().upper()


class _Kernel:
    """The top level: constants, state variables and signatures."""

    def __init__(self, source: str) -> None:
        self.constants = {"inf": _literal(float("inf"))}
        self.variables: dict[tuple[str, str], tuple[str, int]] = {}
        self.functions: dict[str, _Signature] = {}
        for node in ast.parse(source).body:
            match node:
                case ast.Assign(targets=[ast.Name(id=name)]):
                    self.constants[name] = _literal(ast.literal_eval(node.value))
                case ast.ClassDef():
                    for member in node.body:
                        if isinstance(member, ast.AnnAssign):
                            key = node.name, ast.unparse(member.target)
                            self.variables[key] = _type(member.annotation), len(self.variables) + 1
                case ast.FunctionDef():
                    arguments = [_type(argument.annotation) for argument in node.args.args]
                    marker = "".join(ast.unparse(mark) for mark in node.decorator_list)
                    signature = _Signature(node, arguments, _type(node.returns), marker)
                    self.functions[node.name] = signature
        self._keep_reachable()

    def _keep_reachable(self) -> None:
        reached: dict[str, _Signature] = {}
        pending = [name for name, function in self.functions.items() if function.marker == "entry"]
        while pending:
            name = pending.pop()
            if name in self.functions and name not in reached:
                function = reached[name] = self.functions[name]
                _survey(function.definition.body, function, guarded=False)
                pending.extend(function.callees)
        self.functions = {name: reached[name] for name in self.functions if name in reached}
        raising = {name for name, function in reached.items() if function.raises}
        while raising:
            raising = {
                name
                for name, function in reached.items()
                if not function.raises and not raising.isdisjoint(function.unguarded_callees)
            }
            for name in raising:
                reached[name].raises = True


def _survey(nodes: list[ast.stmt], function: _Signature, guarded: bool) -> None:
    """Notes what a function calls, and whether a fault can leave it."""
    stack: list[ast.AST] = list(nodes)
    while stack:
        node = stack.pop()
        if isinstance(node, ast.Try):
            _survey(node.body, function, guarded=True)
            stack.extend(node.handlers[0].body)
            continue
        if isinstance(node, ast.Raise) and not guarded:
            function.raises = True
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            function.callees.add(node.func.id)
            if not guarded:
                function.unguarded_callees.add(node.func.id)
        if not isinstance(node, ast.Name | ast.Constant):
            stack.extend(ast.iter_child_nodes(node))


class _FunctionLowering:
    def __init__(self, kernel: _Kernel, function: _Signature) -> None:
        self.kernel = kernel
        self.function = function
        self.lines: list[str] = []
        self.locals: dict[str, str] = {}
        self.loops: list[tuple[str, str]] = []
        self.handler = "raised"
        self.block = "body"
        self.counter = 0

    def text(self) -> str:
        function, definition = self.function, self.function.definition
        parameters = ["ptr %state"]
        for argument, type_ in zip(definition.args.args, function.arguments, strict=True):
            parameters.append(f"{type_} %argument.{argument.arg}")
            self.store_local(argument.arg, (type_, f"%argument.{argument.arg}"))
        self.statements(definition.body)
        if function.result == VOID:
            self.leave(None)
        else:
            self.lines.append("unreachable")
        if function.raises:
            flag = "true" if function.result == VOID else f"{{{function.result} undef, i1 true}}"
            self.lines += ["raised:", f"ret {function.returned} {flag}"]
        linkage = "" if function.marker == "entry" else "internal "
        return "\n".join(
            [
                f"define {linkage}{function.returned} @kernel_{definition.name}"
                f"({', '.join(parameters)}) nounwind {_ATTRIBUTES.get(function.marker, '')} {{",
                *(f"%local.{name} = alloca {type_}" for name, type_ in self.locals.items()),
                "br label %body",
                "body:",
                *self.lines,
                "}",
            ]
        )

    def value(self, instruction: str) -> str:
        self.counter += 1
        self.lines.append(f"%v{self.counter} = {instruction}")
        return f"%v{self.counter}"

    def label(self) -> str:
        self.counter += 1
        return f"b{self.counter}"

    def begin(self, label: str) -> None:
        self.lines.append(f"{label}:")
        self.block = label

    def jump(self, target: str, then_begin: str | None = None) -> None:
        self.lines.append(f"br label %{target}")
        self.begin(then_begin or self.label())

    def branch(self, test: ast.expr, if_true: str, if_false: str) -> None:
        if isinstance(test, ast.BoolOp):
            for operand in test.values[:-1]:
                onward = self.label()
                if isinstance(test.op, ast.And):
                    self.branch(operand, onward, if_false)
                else:
                    self.branch(operand, if_true, onward)
                self.begin(onward)
            self.branch(test.values[-1], if_true, if_false)
        else:
            condition = self.typed(test, BOOL)
            self.lines.append(f"br i1 {condition}, label %{if_true}, label %{if_false}")

    def leave(self, result: str | None) -> None:
        function = self.function
        if not function.raises:
            self.lines.append(f"ret {function.result} {result or ''}")
        elif result is None:
            self.lines.append("ret i1 false")
        else:
            type_, pair = function.result, function.returned
            both = self.value(
                f"insertvalue {pair} {{{type_} undef, i1 false}}, {type_} {result}, 0"
            )
            self.lines.append(f"ret {pair} {both}")

    def statements(self, body: list[ast.stmt]) -> None:
        for node in body:
            self.statement(node)

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]):
                self.store_local(name, self.expression(node.value))
            case ast.Assign(targets=[target]):
                type_, value = self.expression(node.value)
                self.store(self.pointer(target), (type_, value), node)
            case ast.AugAssign(target=ast.Name(id=name)):
                old = self.expression(node.target)
                self.store_local(name, self.binary(node.op, old, self.expression(node.value)))
            case ast.AugAssign():
                change = self.expression(node.value)
                pointer = self.pointer(node.target)
                self.store(pointer, self.binary(node.op, self.load(pointer), change), node)
            case ast.Expr(value=ast.Call()):
                self.expression(node.value)
            case ast.If():
                then, otherwise, after = self.label(), self.label(), self.label()
                self.branch(node.test, then, otherwise)
                self.begin(then)
                self.statements(node.body)
                self.jump(after, otherwise)
                self.statements(node.orelse)
                self.jump(after, after)
            case ast.While():
                test, body, after = self.label(), self.label(), self.label()
                self.jump(test, test)
                self.branch(node.test, body, after)
                self.begin(body)
                self.loop_body(node.body, test, after)
            case ast.For(target=ast.Name(id=name), iter=ast.Call(args=bounds)):
                self.counted_loop(name, bounds, node.body)
            case ast.Match():
                self.switch(node)
            case ast.Return():
                self.leave(self.typed(node.value, self.function.result) if node.value else None)
                self.begin(self.label())
            case ast.Continue():
                self.jump(self.loops[-1][0])
            case ast.Break():
                self.jump(self.loops[-1][1])
            case ast.Raise():
                self.jump(self.handler)
            case ast.Try():
                outer, handler, after = self.handler, self.label(), self.label()
                self.handler = handler
                self.statements(node.body)
                self.handler = outer
                self.jump(after, handler)
                self.statements(node.handlers[0].body)
                self.jump(after, after)
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                pass
            case _:
                raise _unsupported(node)

    def loop_body(self, body: list[ast.stmt], again: str, after: str) -> None:
        self.loops.append((again, after))
        self.statements(body)
        self.loops.pop()
        self.jump(again, after)

    def counted_loop(self, name: str, bounds: list[ast.expr], body: list[ast.stmt]) -> None:
        *start, stop = (self.typed(bound, INT) for bound in bounds)
        test, inside, after = self.label(), self.label(), self.label()
        counter = f"{test}.counter"
        self.store_local(counter, (INT, start[0] if start else "0"))
        self.jump(test, test)
        current = self.value(f"load i64, ptr %local.{counter}")
        more = self.value(f"icmp slt i64 {current}, {stop}")
        self.lines.append(f"br i1 {more}, label %{inside}, label %{after}")
        self.begin(inside)
        self.store_local(name, (INT, current))
        self.store_local(counter, (INT, self.value(f"add nsw i64 {current}, 1")))
        self.loop_body(body, test, after)

    def switch(self, node: ast.Match) -> None:
        subject = self.typed(node.subject, INT)
        labels = [self.label() for _ in node.cases]
        after = default = self.label()
        targets = []
        for case, label in zip(node.cases, labels, strict=True):
            for pattern in ast.walk(case.pattern):
                if isinstance(pattern, ast.MatchValue):
                    targets.append(f"i64 {self.typed(pattern.value, INT)}, label %{label}")
                elif isinstance(pattern, ast.MatchAs):
                    default = label
        self.lines.append(f"switch i64 {subject}, label %{default} [{' '.join(targets)}]")
        for case, label in zip(node.cases, labels, strict=True):
            self.begin(label)
            self.statements(case.body)
            self.lines.append(f"br label %{after}")
        self.begin(after)

    def store_local(self, name: str, operand: Operand) -> None:
        type_, value = operand
        if self.locals.setdefault(name, type_) != type_:
            raise TypeError(f"{name} changes its type in {self.function.definition.name}")
        self.lines.append(f"store {type_} {value}, ptr %local.{name}")

    def pointer(self, node: ast.expr) -> tuple[str, str, str]:
        """The type, the address and the alias class of a state variable or a word of memory."""
        match node:
            case ast.Attribute(value=ast.Name(id=group)):
                type_, slot = self.kernel.variables[group, node.attr]
                address = self.value(f"getelementptr inbounds i64, ptr %state, i64 {slot}")
                return type_, address, _IN_STATE
            case ast.Subscript(value=ast.Name(id="ints" | "reals" as view)):
                # The index comes first, since working it out may move the memory.
                index = self.typed(node.slice, INT)
                base = self.value(f"load ptr, ptr %state, {_IN_STATE}")
                address = self.value(f"getelementptr inbounds i64, ptr {base}, i64 {index}")
                return INT if view == "ints" else FLOAT, address, _IN_MEMORY
        raise _unsupported(node)

    def load(self, pointer: tuple[str, str, str]) -> Operand:
        type_, address, alias_class = pointer
        return type_, self.value(f"load {type_}, ptr {address}, {alias_class}")

    def store(self, pointer: tuple[str, str, str], operand: Operand, node: ast.AST) -> None:
        type_, address, alias_class = pointer
        if operand[0] != type_:
            raise TypeError(f"the types differ in: {ast.unparse(node)}")
        self.lines.append(f"store {type_} {operand[1]}, ptr {address}, {alias_class}")

    def typed(self, node: ast.expr, expected: str) -> str:
        type_, value = self.expression(node)
        if type_ != expected:
            raise TypeError(f"{ast.unparse(node)} is {type_}, not {expected}")
        return value

    def expression(self, node: ast.expr) -> Operand:
        match node:
            case ast.Name(id=name) if name in self.locals:
                type_ = self.locals[name]
                return type_, self.value(f"load {type_}, ptr %local.{name}")
            case ast.Name(id=name):
                return self.kernel.constants[name]
            case ast.Constant():
                return _literal(node.value)
            case ast.Attribute() | ast.Subscript():
                return self.load(self.pointer(node))
            case ast.BinOp():
                return self.binary(node.op, self.expression(node.left), self.expression(node.right))
            case ast.Call(func=ast.Name(id=name)):
                return self.call(name, [self.expression(argument) for argument in node.args])
            case ast.Compare(ops=[operator], comparators=[right]):
                type_, left = self.expression(node.left)
                instruction = _COMPARISONS[type(operator)][type_ == FLOAT]
                return BOOL, self.value(f"{instruction} {type_} {left}, {self.typed(right, type_)}")
            case ast.UnaryOp(op=ast.Not()):
                return BOOL, self.value(f"xor i1 {self.typed(node.operand, BOOL)}, true")
            case ast.UnaryOp(op=ast.Invert()):
                return INT, self.value(f"xor i64 {self.typed(node.operand, INT)}, -1")
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant()):
                return _literal(ast.literal_eval(node))
            case ast.UnaryOp(op=ast.USub()):
                type_, value = self.expression(node.operand)
                negation = "fneg double" if type_ == FLOAT else "sub i64 0,"
                return type_, self.value(f"{negation} {value}")
            case ast.BoolOp():
                return self.choose(node, ast.Constant(True), ast.Constant(False))
            case ast.IfExp():
                return self.choose(node.test, node.body, node.orelse)
        raise _unsupported(node)

    def choose(self, test: ast.expr, then: ast.expr, otherwise: ast.expr) -> Operand:
        if_true, if_false, after = self.label(), self.label(), self.label()
        self.branch(test, if_true, if_false)
        self.begin(if_true)
        type_, value = self.expression(then)
        first = f"[{value}, %{self.block}]"
        self.jump(after, if_false)
        second = f"[{self.typed(otherwise, type_)}, %{self.block}]"
        self.jump(after, after)
        return type_, self.value(f"phi {type_} {first}, {second}")

    def binary(self, operator: ast.operator, left: Operand, right: Operand) -> Operand:
        (type_, a), (other_type, b) = left, right
        if type_ != other_type:
            raise TypeError(f"mixed arithmetic in {self.function.definition.name}")
        if type_ == FLOAT:
            return FLOAT, self.value(f"{_FLOAT_OPERATORS[type(operator)]} double {a}, {b}")
        if not isinstance(operator, ast.FloorDiv | ast.Mod):
            return type_, self.value(f"{_INT_OPERATORS[type(operator)]} {type_} {a}, {b}")
        # The processor rounds towards zero, Python downwards.
        rest = self.value(f"srem i64 {a}, {b}")
        inexact = self.value(f"icmp ne i64 {rest}, 0")
        opposed = self.value(f"icmp slt i64 {self.value(f'xor i64 {rest}, {b}')}, 0")
        rounded_up = self.value(f"and i1 {inexact}, {opposed}")
        modulo = isinstance(operator, ast.Mod)
        truncated = rest if modulo else self.value(f"sdiv i64 {a}, {b}")
        correction = self.value(f"select i1 {rounded_up}, i64 {b if modulo else -1}, i64 0")
        return INT, self.value(f"add i64 {truncated}, {correction}")

    def call(self, name: str, operands: list[Operand]) -> Operand:
        if name in self.kernel.functions:
            return self.call_function(name, operands)
        values = [value for _, value in operands]
        type_, first = operands[0]
        if name in _PRIMITIVES:
            result, instruction = _PRIMITIVES[name]
            return result, self.value(instruction.format(*values))
        if name == "prefetch":
            base = self.value(f"load ptr, ptr %state, {_IN_STATE}")
            address = self.value(f"getelementptr i64, ptr {base}, i64 {first}")
            self.lines.append(f"call void @llvm.prefetch.p0(ptr {address}, i32 0, i32 3, i32 1)")
            return VOID, ""
        if name in _OVERFLOWS:
            intrinsic = f"@llvm.{_OVERFLOWS[name]}.with.overflow.i64"
            pair = self.value(f"call {{i64, i1}} {intrinsic}(i64 {first}, i64 {values[1]})")
            return BOOL, self.value(f"extractvalue {{i64, i1}} {pair}, 1")
        if name in ("min", "max"):
            instruction = _COMPARISONS[ast.Lt if name == "min" else ast.Gt][type_ == FLOAT]
            better = self.value(f"{instruction} {type_} {values[1]}, {first}")
            return type_, self.value(f"select i1 {better}, {type_} {values[1]}, {type_} {first}")
        if name == "abs" and type_ == FLOAT:
            return FLOAT, self.value(f"call double @llvm.fabs.f64(double {first})")
        if name == "abs":
            return INT, self.value(f"call i64 @llvm.abs.i64(i64 {first}, i1 false)")
        result = _TYPES[name]
        if result == type_:
            return operands[0]
        return result, self.value(f"{_CONVERSIONS[type_, result]} {type_} {first} to {result}")

    def call_function(self, name: str, operands: list[Operand]) -> Operand:
        callee = self.kernel.functions[name]
        if [type_ for type_, _ in operands] != callee.arguments:
            raise TypeError(f"wrong arguments for {name} in {self.function.definition.name}")
        arguments = ", ".join(["ptr %state", *(" ".join(operand) for operand in operands)])
        instruction = f"call {callee.returned} @kernel_{name}({arguments})"
        if callee.returned == VOID:
            self.lines.append(instruction)
            return VOID, ""
        result = raised = self.value(instruction)
        if callee.raises:
            if callee.result != VOID:
                raised = self.value(f"extractvalue {callee.returned} {result}, 1")
                result = self.value(f"extractvalue {callee.returned} {result}, 0")
            if name == "fail":
                self.jump(self.handler)
            else:
                onward = self.label()
                self.lines.append(
                    f"br i1 {raised}, label %{self.handler}, label %{onward}, {_UNLIKELY}"
                )
                self.begin(onward)
        return callee.result, result


def _unsupported(node: ast.AST) -> TypeError:
    return TypeError(f"not in the kernel language: {ast.unparse(node)}")


def lower(source: str) -> str:
    """The LLVM module. Its entries are `kernel_NAME`, and `state_words` sizes their state."""
    kernel = _Kernel(source)
    functions = [_FunctionLowering(kernel, each).text() for each in kernel.functions.values()]
    state_words = f"define i64 @state_words() {{\nret i64 {len(kernel.variables) + 1}\n}}"
    return "\n\n".join([_PRELUDE, state_words, *functions])
