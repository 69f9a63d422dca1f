"""Writes the raw Julia layer: one `ccall` for each function."""

from interface import Function, Interface, Parameter, Role

NUMBERS = {"int": "Cint", "int64_t": "Int64", "double": "Cdouble"}


def julia_type(parameter: Parameter | None) -> str:
    if parameter is None:
        return "Cvoid"
    match parameter.role:
        case Role.VALUE:
            return NUMBERS[parameter.base]
        case Role.STRING:
            return "Cstring"
        case Role.ARRAY | Role.SCALAR_OUT:
            checked = parameter.role is Role.SCALAR_OUT and not parameter.nullable
            return f"{'Ref' if checked else 'Ptr'}{{{NUMBERS[parameter.base]}}}"
        case Role.HANDLE:
            return f"Ptr{{{parameter.base}}}"
        case Role.NEW_HANDLE:
            return f"Ref{{Ptr{{{parameter.base}}}}}"
        case Role.CALLBACK | Role.ADDRESS:
            return "Ptr{Cvoid}"


def signature(function: Function) -> str:
    types = [julia_type(parameter) for parameter in function.parameters]
    return f"{julia_type(function.result)}, ({', '.join(types)}{',' * (len(types) == 1)})"


def wrapper(function: Function) -> str:
    names = [parameter.name for parameter in function.parameters]
    arguments = ", ".join([f"(:{function.name}, LIBRARY)", signature(function), *names])
    return f"function {function.name}({', '.join(names)})\n    return ccall({arguments})\nend\n"


def callback_macro(callback: Function) -> str:
    """`@invaskit_log_fn(f)` is a C pointer, of that type, to the Julia function f."""
    pointer = f"Base.@cfunction($f, {signature(callback)})"
    return f"macro {callback.name}(f)\n    return esc(:({pointer}))\nend\n"


def render(interface: Interface, notice: str) -> str:
    parts = [
        f'# {notice}\nmodule Raw\n\nconst LIBRARY = "libinvaskit.so.1"\n',
        "".join(f"const {name} = Cint({value})\n" for name, value in interface.constants.items()),
        "".join(f"abstract type {name} end\n" for name in interface.handles),
        *map(callback_macro, interface.callbacks),
        *map(wrapper, interface.functions),
        "end\n",
    ]
    return "\n".join(parts)
