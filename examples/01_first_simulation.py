"""Simulate a tank with one object, and find it again."""

import eit_peoa as eit
from eit_peoa.plotting import plot_comparison

setup = eit.Setup(
    eit.disk(electrodes=16), background=1.0, contact_impedance=0.03, noise=eit.Noise(relative=0.003)
)
truth = eit.Phantom(1.0, [eit.Ellipse(0.2, center=(0.35, -0.2), axes=(0.6, 0.35), angle=0.8)])
data = eit.simulate(truth, setup, eit.Protocol.adjacent(16), rng=0)

result = eit.reconstruct(data, setup)
print(result)
plot_comparison(truth, result)[0].figure.savefig("first_simulation.png")
