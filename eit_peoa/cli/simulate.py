"""`eit-peoa simulate`."""

import shutil
from argparse import Namespace
from pathlib import Path

import numpy as np

from .._base import InputError
from ..data.protocol import Protocol
from ..forward.simulation import simulate
from ..geometry.ellipsoid import Ellipsoid
from ..geometry.shapes import Ellipse, Phantom
from ..io.atomic import write_json, write_text
from ..io.documents import as_toml
from ..io.guard import located
from ..io.measurements.files import write_measurements
from ..io.results.files import describe_phantom, read_phantom, stamp
from ..io.setups.files import Tables, build_setup, read_tables
from ..studies.paper.ellipse import TRUTH
from .reading import outputs_of
from .terminal import say


def _tables(options: Namespace) -> tuple[Tables, Path]:
    tables: Tables = {"domain": {"radius": 1.0, "electrodes": options.electrodes, "coverage": 0.5}}
    tables, path = read_tables(options.setup) if options.setup else (tables, Path("the flags"))
    noise = dict(tables.get("noise") or {"relative": 0.003})
    if options.noise is not None:
        noise = {"relative": options.noise}
    if options.absolute_noise is not None:
        noise["absolute"] = options.absolute_noise
    # The files are written in amperes and volts, whatever the tank's own are in.
    return {"model": {}, "bounds": {}} | tables | {
        "noise": noise if any(noise.values()) else {},
        "data": {},
    }, path


def _phantom(options: Namespace, background: float, radius: float) -> Phantom:
    if options.phantom:
        return read_phantom(options.phantom)
    paper = TRUTH.inclusions[0]
    default = [paper.conductivity * background, *paper.parameters[:4] * radius, paper.parameters[4]]
    with located("--ellipse"):
        return Phantom(
            background,
            [Ellipse(s, (x, y), (a, b), turn) for s, x, y, a, b, turn in options.ellipse or [default]],
        )


def run(options: Namespace) -> None:
    from ..plotting.sheets import draw_conductivity

    tables, path = _tables(options)
    tank = build_setup(tables, path)
    rim = tank.domain.rim
    phantom = _phantom(options, tank.background or 1.0, rim.radius)
    for number, shape in enumerate(phantom.inclusions, 1):
        if rim.depth(shape.outline()).max() <= 0 and not shape.area > np.pi * rim.radius**2:
            raise InputError(f"{options.phantom or '--ellipse'}: inclusion {number} lies outside the domain")
    if (solid := tank.domain._solid) and solid.assumed:
        raise InputError(f"{path}: a simulation of a domain in 3D needs its {' and '.join(solid.assumed)}")
    for number, shape in enumerate(phantom.inclusions, 1):
        if solid and isinstance(shape, Ellipsoid) and tank.domain._region.gaps([shape]).min() <= 0:
            raise InputError(f"{options.phantom}: inclusion {number} is not wholly inside the domain")
    contact = 0.03 * rim.radius / phantom.background
    tables["model"] = {"contact_impedance": contact} | tables["model"] | {"background": phantom.background}
    setup, rng = build_setup(tables, path), np.random.default_rng(options.seed)
    protocol = getattr(Protocol, options.protocol.replace("-", "_"))(setup.domain._count)

    with outputs_of(options, "phantom").writing() as folder:
        for name, content in {"measurements": phantom, "reference": Phantom(phantom.background)}.items():
            write_measurements(folder / f"{name}.csv", simulate(content, setup, protocol, rng))
        if "mesh" in tables["domain"]:
            shutil.copyfile(path.parent / tables["domain"]["mesh"], folder / "mesh.msh")
            tables["domain"]["mesh"] = "mesh.msh"
        write_text(
            folder / "setup.toml",
            as_toml({name: tables[name] for name in ("domain", "model", "noise", "bounds")}),
        )
        write_json(folder / "phantom.json", stamp() | describe_phantom(phantom) | {"seed": options.seed})
        draw_conductivity(folder / "phantom.png", phantom, setup.domain, "Phantom", setup._unit)
    out = options.out
    say(
        f"Wrote {len(protocol)} values of the {options.protocol} protocol in {out}. To fit them:",
        f"  eit-peoa reconstruct {out / 'measurements.csv'} --setup {out / 'setup.toml'}",
    )
