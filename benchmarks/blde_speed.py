"""How long `blde` takes at the thesis's budget of 18 million follower evaluations."""

import statistics

from harness import parser, publish, run_all, table

# isort: split
from stackelberg.games.solving import solve

PROBLEMS = ("classic-01", "classic-03", "classic-09", "smd-1", "smd-3")
TARGET_SECONDS = 10


def run(name: str, seed: int) -> tuple[float, int]:
    result = solve(name, "blde", seed=seed)
    return result.seconds, result.evaluations.follower


def main() -> None:
    flags = parser(__doc__, seeds=1).parse_args()
    rows = []
    for name in PROBLEMS:
        cases = [(name, seed) for seed in range(1, flags.seeds + 1)]
        times, counts = zip(*run_all(run, cases, flags.jobs), strict=True)
        verdict = "met" if max(times) <= TARGET_SECONDS else "missed"
        rows.append([name, f"{min(counts):,}", f"{statistics.median(times):.1f}", verdict])
    header = ["problem", "follower evaluations", "median seconds", f"at most {TARGET_SECONDS} s"]
    publish("blde-speed", table(header, rows), flags)


if __name__ == "__main__":
    main()
