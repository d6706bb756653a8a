"""Read a device's file beside its empty tank, store the result, and draw it again later."""

from pathlib import Path

import eit_peoa as eit
from eit_peoa.plotting import plot_conductivity

TANK = Path(__file__).parent.parent / "data" / "tank"  # put your own files here

result = eit.reconstruct(TANK / "objects.csv", TANK / "setup.toml", reference=TANK / "water.csv")
eit.write_result("result.json", result)

stored = eit.read_result("result.json")
print(stored)
plot_conductivity(stored, unit="S/m").figure.savefig("a_devices_file.png")
