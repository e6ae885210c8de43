"""Tune a vibration absorber against the worst frequency at which its machine may be driven.

The designer minimises the machine's amplitude, and nature maximises it. The response has two
peaks, and the best design makes them equally high, so a follower stuck on one would mislead.
"""

import stackelberg as sb

MASS_RATIO = 0.1

damper = "(2 * damping * frequency)**2"
detuning = "(frequency**2 - tuning**2)"
amplitude = (
    f"sqrt(({damper} + {detuning}**2) / ({damper} * ((1 + {MASS_RATIO}) * frequency**2 - 1)**2"
    f" + ({MASS_RATIO} * (tuning * frequency)**2 - (frequency**2 - 1) * {detuning})**2))"
)

problem = sb.Problem(
    name="vibration absorber",
    leader=sb.Player(
        name="designer",
        minimize=amplitude,
        variables={"tuning": (0.7, 1.2), "damping": (0.05, 0.5)},
    ),
    followers=[sb.Player(name="nature", maximize=amplitude, variables={"frequency": (0.5, 1.5)})],
)

if __name__ == "__main__":
    result = sb.solve(problem)
    print(result.summary())
