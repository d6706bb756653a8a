"""A small, deep object: its place is known well, and its size and contrast only together."""

import eit_peoa as eit

setup = eit.Setup(eit.disk(electrodes=16), 1.0, 0.03, eit.Noise(relative=0.003))
truth = eit.Phantom(1.0, [eit.Ellipse(5.0, (0.15, 0.1), (0.3, 0.2))])
data = eit.simulate(truth, setup, eit.Protocol.adjacent(16), rng=0)

result = eit.reconstruct(data, setup, shape="ellipse", samples=400)
print(result)
