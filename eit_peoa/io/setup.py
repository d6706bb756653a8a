"""Setup files."""

from pathlib import Path
from typing import Any

from .._base import InputError, unknown_name
from ..experiment.measurements import Noise
from ..experiment.setup import Bounds, Layout, Setup
from ..forward.protocol import ORDERS
from ..geometry.domain import Domain
from ..geometry.mesher import disk
from .atomic import PathLike
from .documents import (
    EITHER,
    FLAG,
    LABELS,
    NAMES,
    NUMBER,
    NUMBERS,
    TABLE,
    TEXT,
    WHOLE,
    check_keys,
    read_document,
)
from .guard import check_electrodes, located
from .measurements import ROLES
from .meshes import read_mesh
from .units import factor

SHIPPED = {path.stem: path for path in sorted(Path(__file__).with_name("setups").glob("*.toml"))}
_DISK = {
    "radius": NUMBER,
    "electrodes": WHOLE,
    "coverage": NUMBER,
    "first_electrode_deg": NUMBER,
    "clockwise": FLAG,
    "angles_deg": NUMBERS,
    "widths": EITHER,
}
_KEYS = {
    "domain": _DISK | {"depth": NUMBER, "mesh": TEXT, "groups": LABELS},
    "model": {"background": NUMBER, "contact_impedance": EITHER},
    "noise": dict.fromkeys(("relative", "absolute", "bias"), NUMBER),
    "bounds": dict.fromkeys(("conductivity", "x", "y", "axes"), NUMBERS),
    "data": {
        **dict.fromkeys(("drive", "skip", "sign"), WHOLE),
        **dict.fromkeys(("order", "current_unit", "voltage_unit", "decimal", "sheet", "patterns_in"), TEXT),
        "current": NUMBER,
        "magnitudes": FLAG,
        "variables": TABLE,
    },
}
_PYEIT_ORDERS = {"std": "fixed", "fmmu": "rotating", "rotate_meas": "rotating"}

Tables = dict[str, dict[str, Any]]


def read_setup(source: PathLike) -> Setup:
    """A setup from a TOML file, or one that ships with the package: "ktc2023" or "kit4"."""
    return build_setup(*read_tables(source))


def read_tables(source: PathLike) -> tuple[Tables, Path]:
    """Every table of a setup file, with keys and types checked, and the file's path."""
    path = Path(source)
    if not path.is_file() and path.name == str(source) and not path.suffix:
        if path.name.lower() not in SHIPPED:
            raise InputError(f"{source}: no such file, and {unknown_name('setup', path.name, SHIPPED)}")
        path = SHIPPED[path.name.lower()]
    content, _ = read_document(path)
    with located(path):
        _check_table(content, dict.fromkeys(_KEYS, TABLE) | {"format_version": WHOLE})
    for name, keys in _KEYS.items():
        with located(f"{path}, [{name}]"):
            _check_table(content.get(name, {}), keys)
    return {name: content.get(name, {}) for name in _KEYS}, path


def _check_table(table: dict[str, Any], keys: dict[str, str]) -> None:
    for key in table.keys() - keys.keys():
        for name in (name for name, others in _KEYS.items() if key in others):
            raise InputError(f"the key {key!r} belongs in [{name}]")
    check_keys(table, keys)


def build_setup(tables: Tables, path: Path) -> Setup:
    with located(f"{path}, [domain]"):
        domain = _domain({key: value for key, value in tables["domain"].items() if key != "depth"}, path)
    with located(f"{path}, [noise]"):
        noise = Noise(**tables["noise"]) if tables["noise"] else None
    with located(f"{path}, [bounds]"):
        bounds = Bounds(**{key: tuple(ends) for key, ends in tables["bounds"].items()})  # type: ignore[arg-type]
    with located(f"{path}, [data]"):
        layout = _layout(dict(tables["data"]), len(domain.electrodes))
    with located(path):
        return Setup(
            domain,
            **tables["model"],
            noise=noise,
            depth=tables["domain"].get("depth"),
            bounds=bounds,
            layout=layout,
        )


def _domain(table: dict[str, Any], path: Path) -> Domain:
    if "mesh" in table:
        for key in table.keys() & _DISK.keys() - {"electrodes"}:
            raise InputError(f"{key} describes a disk, so it cannot stand beside mesh")
        domain = read_mesh(path.parent / table["mesh"], table.get("groups"))
        if table.get("electrodes", len(domain.electrodes)) != len(domain.electrodes):
            raise InputError(
                f"electrodes is {table['electrodes']}, but the mesh has {len(domain.electrodes)}"
            )
        if domain.mesh.dim() != 2:
            raise InputError("the mesh is of tetrahedra, and reconstruction needs a 2D domain")
        return domain
    if "groups" in table:
        raise InputError("groups names the electrodes of a mesh, and there is no mesh")
    if "coverage" in table and "widths" in table:
        raise InputError("give coverage or widths, not both")
    if "electrodes" not in table and "angles_deg" not in table:
        raise InputError("give the number of electrodes, or a mesh")
    table.setdefault("electrodes", len(table.get("angles_deg", [])))
    check_electrodes("electrodes", table["electrodes"])
    return disk(**table)


def _layout(table: dict[str, Any], electrodes: int) -> Layout:
    choices = {"order": (*ORDERS, *_PYEIT_ORDERS), "decimal": (".", ","), "patterns_in": ("rows", "columns")}
    for key, valid in choices.items():
        if table.get(key, valid[0]) not in valid:
            raise unknown_name(key, table[key], valid)
    if table.get("sign", 1) not in (1, -1):
        raise InputError(f"sign must be 1 or -1, not {table['sign']}")
    if table.get("current", 1) <= 0:
        raise InputError(f"current must be positive, not {table['current']}")
    if not (0 < table.get("drive", 1) < electrodes and 0 <= table.get("skip", 0) < electrodes - 1):
        raise InputError(f"drive must be 1 to {electrodes - 1} and skip 0 to {electrodes - 2}")
    for quantity in ("current", "voltage"):
        factor(table.get(f"{quantity}_unit"), quantity)
    variables = table.pop("variables", {})
    check_keys(variables, dict.fromkeys(ROLES, NAMES))
    if "order" in table:
        table["order"] = _PYEIT_ORDERS.get(table["order"], table["order"])
    return Layout(
        **table, variables={role: (n,) if isinstance(n, str) else tuple(n) for role, n in variables.items()}
    )
