"""What holds before each instruction of a function, whichever way it is reached."""

from __future__ import annotations

import dis
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from fftgen._fuse.bytecode import Instruction, Protected

State = TypeVar("State")

CALLS = {"CALL", "CALL_KW", "CALL_FUNCTION_EX"}
_ENDS = {"RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS", "RERAISE", "JUMP_FORWARD"}
_ENDS |= {"JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT"}


def propagate(
    instructions: Sequence[Instruction],
    protected: Sequence[Protected],
    start: State,
    after: Callable[[int, State, bool], State],
    in_handler: Callable[[Protected, State], State],
    replaces: Callable[[State, State], bool],
) -> dict[int, State]:
    """`after` is also told whether the instruction jumps. A state is kept until one replaces it."""
    handlers = {k: each for each in protected for k in range(each.start, each.stop)}
    states: dict[int, State] = {}
    todo = [(0, start)]
    while todo:
        k, state = todo.pop()
        while k < len(instructions) and (k not in states or replaces(state, states[k])):
            states[k] = state
            name, _, _, target = instructions[k]
            if handler := handlers.get(k):
                todo.append((handler.target, in_handler(handler, state)))
            if target is not None:
                todo.append((target, after(k, state, True)))
            if name in _ENDS:
                break
            k, state = k + 1, after(k, state, False)
    return states


def loads_method(instruction: Instruction) -> bool:
    """Whether it leaves two things on the stack, of which one is a null or the object itself."""
    name, argument, _, _ = instruction
    is_flagged = sys.version_info >= (3, 12) and name in ("LOAD_ATTR", "LOAD_SUPER_ATTR")
    return name == "LOAD_METHOD" or (is_flagged and bool(argument & 1))


def starts_call(instructions: Sequence[Instruction], k: int) -> int | None:
    """The number of the call, if this is the first of the instructions that make one."""
    leads = ("KW_NAMES", "PRECALL")
    if instructions[k - 1].name in leads:
        return None
    while instructions[k].name in leads:
        k += 1
    return k if instructions[k].name in CALLS else None


def _stack_effect(instruction: Instruction, jumps: bool) -> int:
    number = dis.opmap[instruction.name]
    argument = instruction.argument if number >= dis.HAVE_ARGUMENT else None
    return dis.stack_effect(number, argument, jump=jumps)


def find_exits(instructions: Sequence[Instruction], protected: Sequence[Protected]) -> set[int]:
    """The instructions with which a `break` or a `return` drops the iterator of a loop."""
    Stack = tuple[int, frozenset[int]]  # its depth, and the depths at which its loops began

    def after(k: int, stack: Stack, jumps: bool) -> Stack:
        depth, loops = stack
        new = depth + _stack_effect(instructions[k], jumps)
        loops |= {depth} if instructions[k].name == "FOR_ITER" else set()
        return new, frozenset(each for each in loops if each <= new)

    def in_handler(handler: Protected, stack: Stack) -> Stack:
        loops = frozenset(each for each in stack[1] if each <= handler.depth)
        return handler.depth + handler.keeps_place + 1, loops

    start: Stack = 0, frozenset()
    stacks = propagate(instructions, protected, start, after, in_handler, lambda *_: False)
    return {
        k
        for k, (depth, loops) in stacks.items()
        if instructions[k].name in ("POP_TOP", "POP_ITER")
        and (before := instructions[k - 1].name) != "END_FOR"
        # A value that is returned has changed places with the iterator.
        and depth - (before == "SWAP") in loops
    }


def find_nulls(
    instructions: Sequence[Instruction], protected: Sequence[Protected], is_generator: bool
) -> dict[int, int]:
    """Before Python 3.13, a callable may have a null under it, and else has an argument over it.

    For the start of each call with a null, this gives the instruction that has pushed that. A
    method counts as one.
    """
    Stack = tuple[int, tuple[tuple[int, int], ...]]  # its depth, and each null's place and maker

    def after(k: int, stack: Stack, jumps: bool) -> Stack:
        (depth, nulls), (name, argument, _, _) = stack, instructions[k]
        new = depth + _stack_effect(instructions[k], jumps)
        if name == "PUSH_NULL" or (name == "LOAD_GLOBAL" and argument & 1):
            return new, (*nulls, (depth, k))
        if loads_method(instructions[k]):
            return new, (*nulls, (new - 2, k))
        return new, nulls[:-1] if name in CALLS and nulls and nulls[-1][0] == new - 1 else nulls

    def in_handler(handler: Protected, stack: Stack) -> Stack:
        nulls = tuple(each for each in stack[1] if each[0] < handler.depth)
        return handler.depth + handler.keeps_place + 1, nulls

    start: Stack = int(is_generator), ()
    stacks = propagate(instructions, protected, start, after, in_handler, lambda *_: False)
    return {
        k: nulls[-1][1]
        for k, (depth, nulls) in stacks.items()
        if nulls
        and (call := starts_call(instructions, k)) is not None
        and nulls[-1][0] == depth - instructions[call].argument - 2
    }
