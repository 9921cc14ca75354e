"""The include files for Fortran, from the declarations that the C header is made of."""

from __future__ import annotations

import re
from typing import NamedTuple

from fftgen._building.library import sources

_LEFT_OUT = "execute", "threads_set_callback"
"""As in FFTW's. A Fortran compiler cannot see that `execute` changes the arrays."""
_KEYWORDS = {"plan": "p", "seconds": "t", "fma": "fmas"}
"""The arguments that FFTW names otherwise, since a Fortran call may give them by name."""


class _Procedure(NamedTuple):
    """A subroutine has no `result`. The `arguments` have their declarations."""

    name: str
    result: str
    arguments: dict[str, str]


def includes() -> dict[str, str]:
    """By their names. Long double has a file of its own, as not every compiler has the type."""
    *usual, extended = sources.PRECISIONS

    def modern(*precisions: sources.Prefixes) -> str:
        interfaces = {each.prefix: _procedures(each) for each in precisions}
        has_constants = extended not in precisions
        return sources.rendered("fftw3.f03", interfaces=interfaces, has_constants=has_constants)

    legacy = sources.rendered("fftw3.f")
    return {"fftw3.f": legacy, "fftw3.f03": modern(*usual), "fftw3l.f03": modern(extended)}


def _procedures(precision: sources.Prefixes) -> list[_Procedure]:
    prefix, types = precision.prefix, _types(precision)
    declarations = sources.rendered("functions", p=precision, form="declarations")
    return [
        _Procedure(
            prefix + name,
            "type(C_PTR)" if "*" in result else types[result.strip()],
            dict(_argument(each, types) for each in parameters.split(",") if each != "void"),
        )
        for result, name, parameters in re.findall(
            rf"(?m)^(\w[\w ]*[ *]){prefix}(\w+)\(([^;]*)\);", declarations
        )
        if name not in _LEFT_OUT
    ]


def _types(precision: sources.Prefixes) -> dict[str, str]:
    prefix, kind = precision.prefix, "C_" + precision.real.upper().replace(" ", "_")
    return {
        "void": "",
        "int": "integer(C_INT)",
        "unsigned": "integer(C_INT)",
        "size_t": "integer(C_SIZE_T)",
        "char": "character(kind=C_CHAR)",
        "double": "real(C_DOUBLE)",
        precision.real: f"real({kind})",
        f"{prefix}complex": f"complex({kind}_COMPLEX)",
        f"{prefix}r2r_kind": "integer(C_FFTW_R2R_KIND)",
        f"{prefix}iodim": f"type({prefix}iodim)",
        f"{prefix}iodim64": f"type({prefix}iodim64)",
        f"{prefix}plan": "type(C_PTR)",
        f"{prefix}read_char_func": "type(C_FUNPTR)",
        f"{prefix}write_char_func": "type(C_FUNPTR)",
    }


def _argument(parameter: str, types: dict[str, str]) -> tuple[str, str]:
    """Arrays of data have no intent, so that one array may be both the input and the output."""
    *words, name = parameter.replace("*", "").split()
    base = " ".join(word for word in words if word != "const")
    if "*" not in parameter:
        declaration = f"{types[base]}, value"
    elif base in ("void", "FILE"):
        declaration = "type(C_PTR), value"
    elif name in ("add", "mul", "fma"):
        declaration = f"{types[base]}, intent(out)"
    else:
        declaration = f"{types[base]}, dimension(*)" + ", intent(in)" * ("const" in words)
    return _KEYWORDS.get(name, name), declaration
