"""A ball in a tall tank with a zigzag of electrodes, which tells above from below."""

import eit_peoa as eit
from eit_peoa.plotting import plot_views

tank = eit.disk(0.1, 16, widths=0.015, z=[0.07, 0.13] * 8, heights=0.02, depth=0.2)
setup = eit.Setup(tank, 0.05, 0.01, eit.Noise(relative=0.002))
ball = eit.Ellipsoid(0.001, center=(0.04, 0.0, 0.12), axes=(0.05, 0.05, 0.05))
water, data = (
    eit.simulate(eit.Phantom(0.05, inside), setup, eit.Protocol.adjacent(16), rng=len(inside))
    for inside in ([], [ball])
)

result = eit.reconstruct(data, setup, water, inclusions=1, shape="ellipsoid")
print(result)
plot_views(result, unit="S/m")[0].figure.savefig("a_tall_tank.png")
