"""The code of a twin: that of a function, with a site wherever the recorder has a say.

The bytecode is rewritten, and not the source, so a twin has the function's own lines, names and
cells, and a function needs no source. An instruction that is not known here gets a barrier.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Container
from types import CodeType
from typing import NamedTuple

from fftgen._fuse import flow
from fftgen._fuse.bytecode import Instruction, assemble, disassemble, encoded
from fftgen._fuse.operators import (
    ASSIGNMENT,
    ATTRIBUTE,
    BARRIER,
    CALLEE,
    INSPECTION,
    INTRINSICS,
    ITERATION,
    MEMBERSHIP,
    SUBSCRIPT,
    Operator,
    operator_of,
)
from fftgen._native import Site

VERSIONS = range(11, 15)
"""The minor versions of Python whose bytecode is known."""

_MINOR = sys.version_info.minor
_METHOD_FLAG = 0x8000000

_HARMLESS = (
    *("LOAD_FAST", "LOAD_CONST", "LOAD_GLOBAL", "LOAD_DEREF", "LOAD_CLOSURE", "LOAD_NAME"),
    *("LOAD_SMALL_INT", "LOAD_COMMON_CONSTANT", "STORE_FAST", "DELETE_FAST"),
    *("BUILD_TUPLE", "BUILD_LIST", "BUILD_SLICE", "BUILD_MAP", "BUILD_CONST_KEY_MAP", "BUILD_SET"),
    *(
        "LIST_APPEND",
        "LIST_TO_TUPLE",
        "MAP_ADD",
        "SET_ADD",
        "MAKE_",
        "SET_FUNCTION_ATTRIBUTE",
        "IS_OP",
    ),
    *("POP_", "PUSH_", "COPY", "SWAP", "NOP", "NOT_TAKEN", "RESUME", "RETURN_", "END_FOR"),
    *("JUMP_", "RERAISE", "CHECK_EXC_MATCH", "KW_NAMES", "PRECALL", "CALL_KW", "UNARY_NOT"),
)
"""The starts of the names of instructions that run no other code and store only in locals."""

_INSPECTING = {"GET_ITER", "UNPACK_SEQUENCE", "UNPACK_EX", "LIST_EXTEND", "DICT_MERGE"}
_INSPECTING |= {"DICT_UPDATE", "TO_BOOL"}
if _MINOR < 13:
    _INSPECTING |= {"UNARY_NOT", "JUMP_IF_TRUE_OR_POP", "JUMP_IF_FALSE_OR_POP"}
    _INSPECTING |= {
        f"POP_JUMP_{way}IF_{truth}"
        for way in ("", "FORWARD_", "BACKWARD_")
        for truth in ("TRUE", "FALSE")
    }

_SUBSCRIPT = encoded("BINARY_SUBSCR") if _MINOR < 14 else encoded("BINARY_OP", 26)
_POP = encoded("POP_TOP")
_SWAP = [encoded("SWAP", depth) for depth in range(5)]
_NULL = encoded("PUSH_NULL") + _SWAP[2] * (_MINOR < 13)
"""After an attribute, in the place where a method would have its object."""


class Where(NamedTuple):
    """The place of a site, and the name of its instruction."""

    file: str
    line: int
    instruction: str


def _call(count: int) -> bytes:
    """The first operand stands where a method has its object."""
    return (encoded("PRECALL", count - 1) if _MINOR == 11 else b"") + encoded("CALL", count - 1)


class Rewriter:
    """It makes versions of one code object, which share their sites."""

    def __init__(self, code: CodeType) -> None:
        self.instructions, self._protected = disassemble(code)
        self._file, self._line, self._names = code.co_filename, code.co_firstlineno, code.co_names
        self._is_eager = bool(code.co_flags & inspect.CO_GENERATOR)
        self._nulls: dict[int, int] = {}
        if _MINOR < 13:
            self._nulls = flow.find_nulls(self.instructions, self._protected, self._is_eager)
        has_loops = not self._is_eager and any(x.name == "FOR_ITER" for x in self.instructions)
        self._exits = flow.find_exits(self.instructions, self._protected) if has_loops else set()
        self._operators = [*map(self._operator_at, range(len(self.instructions)))]
        self._sites: dict[tuple[int, int], Site] = {}

    def sites(self) -> dict[int, Site]:
        """By the number of the instruction, those that could give way to a barrier."""
        return {
            k: site
            for (k, kind), site in [*self._sites.items()]
            if kind != BARRIER and kind == getattr(self._operators[k], "kind", None)
        }

    def version(self, code: CodeType, idle: Container[int] = ()) -> CodeType:
        """The `idle` instructions run as they are, after a barrier if anything may be pending."""
        operators = [
            Operator(BARRIER) if k in idle else each for k, each in enumerate(self._operators)
        ]

        def after(k: int, is_pending: bool, _: bool) -> bool:
            if not (own := operators[k]) or own.kind in (INSPECTION, ITERATION):
                return is_pending
            return own.kind != BARRIER and not self._is_eager

        may_pend = not self._is_eager
        pending = flow.propagate(
            self.instructions, self._protected, may_pend, after, lambda *_: may_pend, bool.__gt__
        )
        # A callable is replaced only where it is known to be the upper of the two.
        unbound = {maker for k, maker in self._nulls.items() if k not in idle}
        constants, pieces = [*code.co_consts], []
        for k, (each, own) in enumerate(zip(self.instructions, operators)):
            piece = self._original(each, k in unbound)
            is_exit = k in self._exits and k not in idle  # It bears on what is recorded later too.
            if own and k in pending and (own.kind <= CALLEE or pending[k] or is_exit):
                piece = self._with_site(k, own, piece, constants)
            pieces.append(piece)
        # Without the GIL, only a nested function that is no method is freed at once.
        flags = code.co_flags & ~_METHOD_FLAG | inspect.CO_NESTED
        changes = {"co_consts": tuple(constants), "co_stacksize": code.co_stacksize + 3}
        return assemble(code, self.instructions, self._protected, pieces, co_flags=flags, **changes)

    def _operator_at(self, k: int) -> Operator | None:
        name, argument, _, _ = each = self.instructions[k]
        if found := operator_of(each):
            is_store = name == "STORE_SUBSCR"
            return found._replace(own_references=self._references_at(k)) if is_store else found
        if name in ("LOAD_ATTR", "LOAD_METHOD"):
            return Operator(ATTRIBUTE, self._names[argument >> (_MINOR > 11)])
        if flow.starts_call(self.instructions, k) is not None:
            return Operator(CALLEE)
        if name in _INSPECTING or name == "FOR_ITER":
            return Operator(ITERATION if name == "FOR_ITER" else INSPECTION)
        if k in self._exits:  # A generator is closed here, unless more than the stack holds it.
            return Operator(INSPECTION, own_references=2)
        is_tuple = name == "CALL_INTRINSIC_1" and INTRINSICS[argument] == "INTRINSIC_LIST_TO_TUPLE"
        return (
            None if name.startswith(_HARMLESS) or name == "CALL" or is_tuple else Operator(BARRIER)
        )

    def _references_at(self, k: int) -> int:
        """Those that a container has from its local and from the stack, if it is a local."""
        container, key = (each.name for each in self.instructions[k - 2 : k])
        is_straight = all(each.target not in (k - 1, k) for each in self.instructions)
        return 2 * (key == "LOAD_CONST" and "LOAD_FAST" in container and is_straight)

    def _original(self, instruction: Instruction, is_unbound: bool) -> bytes:
        name, argument, _, target = instruction
        name = name.replace("_BORROW", "")  # Sites count the references from the stack.
        if not (is_unbound and flow.loads_method(instruction)):
            return encoded(name, argument) if target is None else b""
        plain = ("LOAD_ATTR", argument) if name == "LOAD_METHOD" else (name, argument - 1)
        return encoded(*plain) + _NULL

    def _with_site(self, k: int, own: Operator, original: bytes, constants: list[object]) -> bytes:
        name, argument, position, _ = self.instructions[k]

        def load(operator: Operator) -> bytes:
            if (key := (k, operator.kind)) not in self._sites:
                label = "BINARY_SUBSCR" if own.kind == SUBSCRIPT else name
                where = Where(self._file, position[0] or self._line, label)
                self._sites[key] = Site(where, self._is_eager, *operator)
            constants.append(self._sites[key])
            return encoded("LOAD_CONST", len(constants) - 1)

        def shown(operator: Operator, depth: int) -> bytes:
            return load(operator) + encoded("COPY", depth + 1) + _SUBSCRIPT

        if own.kind == CALLEE:
            depth, unpacked = self._depths_of_call(k)
            before = shown(Operator(INSPECTION), unpacked) + _POP if unpacked else b""
            return before + shown(own, depth) + encoded("SWAP", depth + 1) + _POP + original
        if own.kind > CALLEE:
            return shown(own, own.kind != BARRIER) + _POP + original
        if own.kind == ATTRIBUTE or name.startswith(("UNARY", "CALL_INTRINSIC")):
            is_method = flow.loads_method(self.instructions[k])
            return load(own) + _SWAP[2] + _SUBSCRIPT + _NULL * is_method
        piece = encoded("BUILD_SLICE", 2) * name.endswith("_SLICE") + load(own)
        if own.kind == ASSIGNMENT:
            return piece + _SWAP[4] + _call(3) + _POP
        if own.kind == MEMBERSHIP:
            return piece + _SWAP[3] + _call(2) + encoded("UNARY_NOT") * argument
        piece += _SWAP[3] + _SWAP[2] + _call(2)
        if name == "COMPARE_OP" and _MINOR >= 13 and argument & 16:  # It is tested at once.
            piece += shown(Operator(INSPECTION), 1) + _POP + encoded("TO_BOOL")
        return piece

    def _depths_of_call(self, k: int) -> tuple[int, int]:
        """How deep in the stack the callable is, and the arguments if they have to be unpacked."""
        name, count, _, _ = self.instructions[flow.starts_call(self.instructions, k) or k]
        if name == "CALL_FUNCTION_EX":
            arguments = 2 if _MINOR >= 14 else 1 + count % 2
            return arguments + 1 + (_MINOR >= 13), arguments
        return count + 2 + (name == "CALL_KW") - (k in self._nulls), 0
