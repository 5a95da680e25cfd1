"""What code may read and write, other than its own locals.

A location is a field's name or an array's class, so that two objects are never taken to differ.
"""

import ast
from dataclasses import dataclass, field
from functools import cache

from kernel_build.c_types import C_FUNCTIONS, ELEMENTS, PURE_FUNCTIONS, is_pointer, is_scalar
from kernel_build.program import Kernel, Program, marked
from kernel_build.scope import Scope, scope_of

ANYTHING = "*"
MEMORY = {"[]", *ELEMENTS}  # a pointer may point into any array


@dataclass
class Effects:
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    may_move_arrays: bool = False
    callees: set[Kernel] = field(default_factory=set)

    def disturbs(self, other: "Effects") -> bool:
        """Whether the other code may act differently after this code."""
        used = other.reads | other.writes
        return bool(self.writes and used) and (
            ANYTHING in self.writes | used or not self.writes.isdisjoint(used)
        )

    def commutes_with(self, other: "Effects") -> bool:
        return not self.disturbs(other) and not other.disturbs(self)


def effects_of(scope: Scope, code: ast.AST) -> Effects:
    """With those of all the kernels that the code may come to call."""
    total = _own_effects(scope, code)
    waiting = list(total.callees)
    while waiting:
        effects = _kernel_effects(scope.program, waiting.pop())
        waiting += effects.callees - total.callees
        total.callees |= effects.callees
        total.reads |= effects.reads
        total.writes |= effects.writes
        total.may_move_arrays |= effects.may_move_arrays
    return total


@cache
def _kernel_effects(program: Program, kernel: Kernel) -> Effects:
    return _own_effects(scope_of(program, kernel), ast.Module(kernel.node.body, []))


def _own_effects(scope: Scope, code: ast.AST) -> Effects:
    effects = Effects()
    for node in ast.walk(code):
        match node:
            case ast.With():
                effects.writes.add(ANYTHING)
                effects.may_move_arrays = True
            case ast.Call():
                _add_call(scope, node, effects)
            case ast.Name() | ast.Attribute() | ast.Subscript():
                used = effects.writes if isinstance(node.ctx, ast.Store) else effects.reads
                used |= _locations(scope, node)
    effects.may_move_arrays |= "whole" in effects.writes
    return effects


def _locations(scope: Scope, node: ast.expr) -> set[str]:
    match node:
        case ast.Attribute(attr=name) if is_scalar(scope.type_of(node)):
            return {name} if scope.constant(node) is None else set()
        case ast.Subscript(array):
            return {kind} if (kind := scope.type_of(array)) in ELEMENTS else MEMORY
    return set()


def _add_call(scope: Scope, call: ast.Call, effects: Effects) -> None:
    callees, primitive = scope.callees(call), scope.primitive(call)
    effects.callees.update(callees)
    if primitive in PURE_FUNCTIONS:
        if any(is_pointer(scope.type_of(argument)) for argument in call.args):
            effects.reads |= MEMORY
    elif primitive in C_FUNCTIONS:
        effects.writes |= MEMORY
    elif not callees and not primitive:
        effects.writes.add(ANYTHING)
    if isinstance(call.func, ast.Attribute):
        is_virtual = scope.program.has_subclass(scope.type_of(call.func.value))
        if not callees or (is_virtual and not marked(callees[0].node, "inline")):
            effects.may_move_arrays = True  # we do not look into what may run
