"""The C interface, as read from the output of `swig -xml`."""

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from xml.etree import ElementTree


class Role(Enum):
    """How a parameter or a result crosses the boundary."""

    VALUE = auto()
    STRING = auto()
    ARRAY = auto()
    SCALAR_OUT = auto()
    HANDLE = auto()
    NEW_HANDLE = auto()
    CALLBACK = auto()
    ADDRESS = auto()


@dataclass(frozen=True)
class Parameter:
    name: str
    base: str  # the C type without pointers and const
    role: Role
    const: bool = False
    nullable: bool = False


@dataclass(frozen=True)
class Function:
    name: str
    result: Parameter | None
    parameters: list[Parameter]


@dataclass(frozen=True)
class Interface:
    constants: dict[str, int]
    handles: list[str]
    callbacks: list[Function]
    functions: list[Function]


def attributes(node: ElementTree.Element) -> dict[str, str]:
    found = node.iterfind("attributelist/attribute")
    return {item.attrib["name"]: item.attrib["value"] for item in found}


def role_of(base: str, pointers: int, scalar: bool) -> Role:
    if pointers == 0:
        return Role.CALLBACK if base.endswith("_fn") else Role.VALUE
    if base.startswith("invaskit_"):
        return Role.HANDLE if pointers == 1 else Role.NEW_HANDLE
    if pointers > 1:
        raise ValueError(f"no binding for a pointer to a pointer to {base}")
    if base == "char":
        return Role.STRING
    if base == "void":
        return Role.ADDRESS
    return Role.SCALAR_OUT if scalar else Role.ARRAY


def read_parameter(name: str, swig_type: str, features: dict[str, list[str]]) -> Parameter:
    """SWIG spells `const double *` as "p.q(const).double"."""
    *qualifiers, base = swig_type.split(".")
    base = "int" if base == "invaskit_status" else base
    role = role_of(base, qualifiers.count("p"), name in features["scalar"])
    return Parameter(name, base, role, "q(const)" in qualifiers, name in features["nullable"])


def read_function(node: ElementTree.Element) -> Function:
    own = attributes(node)
    features = {
        kind: own.get(f"feature_invaskit_{kind}", "").split() for kind in ("scalar", "nullable")
    }
    listed = [attributes(parm) for parm in node.iterfind("attributelist/parmlist/parm")]
    parameters = [
        read_parameter(parm["name"], parm["type"], features)
        for parm in listed
        if parm["type"] != "void"
    ]
    unknown = set[str]().union(*features.values()) - {each.name for each in parameters}
    if unknown:
        raise ValueError(f"{own['name']} has no parameter {sorted(unknown)} to annotate")
    result_type = own["decl"].rpartition(").")[2] + own["type"]
    result = None if result_type == "void" else read_parameter("", result_type, features)
    return Function(own["name"], result, parameters)


def read_interface(path: Path) -> Interface:
    interface = Interface({}, [], [], [])
    for node in ElementTree.parse(path).iter():
        own = attributes(node)
        name = own.get("name", "")
        if not name.lower().startswith("invaskit_") or "feature_ignore" in own:
            continue
        if node.tag in ("constant", "enumitem"):
            interface.constants[name] = int(own.get("enumvalue", own["value"]))
        elif node.tag == "cdecl" and own["decl"].startswith("f("):
            interface.functions.append(read_function(node))
        elif node.tag == "cdecl" and own["decl"].startswith("p.f("):
            interface.callbacks.append(read_function(node))
        elif node.tag == "cdecl" and own["type"].startswith("struct "):
            interface.handles.append(name)
    return interface
