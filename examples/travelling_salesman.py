"""The ant colony system on its own: a round trip through the points of a 6 by 8 grid."""

import numpy as np

from stackelberg.solvers import ColonyRules, shortest_tour

cities = np.random.default_rng(1).permutation(list(np.ndindex(6, 8)))
distances = np.linalg.norm(cities[:, None] - cities, axis=2)

tour = shortest_tour(distances, iterations=200, rules=ColonyRules(ants=10), rng=1)

print(" ".join(f"({row},{column})" for row, column in cities[tour.nodes]))
print(f"length {tour.cost:.2f}; no tour is shorter than {len(cities)}")
