"""Writes the raw Fortran layer: one `bind(c)` interface for each function.

Fortran ignores case, so INVASKIT_ABI_VERSION and invaskit_abi_version would clash. Procedures
therefore get the prefix `c_`.
"""

import textwrap

from interface import Function, Interface, Parameter, Role

NUMBERS = {"int": "integer(c_int)", "int64_t": "integer(c_int64_t)", "double": "real(c_double)"}
KINDS = "c_char, c_double, c_funptr, c_int, c_int64_t, c_ptr"


def declaration(parameter: Parameter) -> str:
    name = parameter.name
    # Fortran 2008 has no optional arguments in C interfaces, so these go by address.
    if parameter.nullable or parameter.role in (Role.HANDLE, Role.ADDRESS):
        return f"type(c_ptr), value :: {name}"
    intent = "in" if parameter.const else "inout"
    match parameter.role:
        case Role.VALUE:
            return f"{NUMBERS[parameter.base]}, value :: {name}"
        case Role.STRING:
            return f"character(kind=c_char), intent({intent}) :: {name}(*)"
        case Role.ARRAY:
            return f"{NUMBERS[parameter.base]}, intent({intent}) :: {name}(*)"
        case Role.SCALAR_OUT:
            return f"{NUMBERS[parameter.base]}, intent(inout) :: {name}"
        case Role.NEW_HANDLE:
            return f"type(c_ptr), intent(inout) :: {name}"
        case _:
            return f"type(c_funptr), value :: {name}"


def body(function: Function, binding: str) -> str:
    kind = "function" if function.result else "subroutine"
    name = f"c_{function.name}"
    arguments = ", ".join(parameter.name for parameter in function.parameters)
    opening = textwrap.wrap(f"{kind} {name}({arguments})", 90, subsequent_indent="    ")
    lines = ["import", "implicit none", *map(declaration, function.parameters)]
    if function.result:
        by_value = function.result.role is Role.VALUE
        lines.append(f"{NUMBERS[function.result.base] if by_value else 'type(c_ptr)'} :: {name}")
    head = " &\n".join([*opening, f"    {binding}"])
    return "\n".join([head, *(f"  {line}" for line in lines), f"end {kind} {name}\n"])


def block(opening: str, bodies: list[str]) -> str:
    inside = textwrap.indent("\n".join(bodies), "    ")
    return f"  {opening}\n{inside}  end interface\n"


def module(name: str, kinds: str, content: str) -> str:
    return (
        f"module {name}\n  use, intrinsic :: iso_c_binding, only: {kinds}\n  implicit none\n"
        f"  private :: {kinds}\n\n{content}end module {name}\n"
    )


def render(interface: Interface, notice: str) -> str:
    constants = "".join(
        f"  integer(c_int), parameter :: {name} = {value}\n"
        for name, value in interface.constants.items()
    )
    callbacks = [body(each, "bind(c)") for each in interface.callbacks]
    functions = [body(each, f'bind(c, name="{each.name}")') for each in interface.functions]
    blocks = block("abstract interface", callbacks) + "\n" + block("interface", functions)
    modules = [
        module("invaskit_constants", "c_int", constants),
        module("invaskit_raw", KINDS, blocks),
    ]
    return f"! {notice}\n" + "\n".join(modules)
