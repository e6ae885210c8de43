"""How much sooner two local workers finish a study of equal runs, beside two bare busy loops.

It needs two idle cores, and takes about 75 seconds.
"""

import subprocess
import sys
import tempfile
import time

import harness

import stackelberg as sb

BUSY_LOOP = "for _ in range(50_000_000): pass"
TRIAL_ITERATIONS = 30_000


def time_busy_loops(count: int) -> float:
    began = time.perf_counter()
    for process in [subprocess.Popen([sys.executable, "-c", BUSY_LOOP]) for _ in range(count)]:
        process.wait()
    return time.perf_counter() - began


def time_study(
    instance: sb.Instance, seeds: int, iterations: int, workers: int
) -> tuple[float, list]:
    """All that a user waits for: starting the workers, the runs, their audits and the store."""
    with tempfile.TemporaryDirectory() as store:
        began = time.perf_counter()
        study = sb.study(
            instances=instance, seeds=seeds, iterations=iterations, workers=workers, store=store
        )
        seconds = time.perf_counter() - began
    if not all(run.valid for run in study.runs):
        sys.exit(study.summary())
    return seconds, [run.model_dump(exclude={"seconds"}) for run in study.runs]


def main() -> None:
    parser = harness.parser(__doc__, seeds=40)
    parser.add_argument("--run-seconds", type=float, default=1.0, help="about how long a run takes")
    flags = parser.parse_args()
    instance = sb.generate(retailers=100, depots=4, plants=4)
    trial = sb.plan(instance, iterations=TRIAL_ITERATIONS)  # also fills the compiler's cache
    iterations = max(1000, int(round(TRIAL_ITERATIONS * flags.run_seconds / trial.seconds, -3)))

    loop_alone, loops_together = (min(time_busy_loops(n) for _ in range(3)) for n in (1, 2))
    one, serial = time_study(instance, flags.seeds, iterations, workers=1)
    two, parallel = time_study(instance, flags.seeds, iterations, workers=2)
    if serial != parallel:
        sys.exit("the tables differ")
    timings = {
        f"{flags.seeds} plans of 100 retailers, {iterations:,} iterations each": (one, two),
        "two bare busy loops": (2 * loop_alone, loops_together),
    }
    rows = [[work, f"{a:.1f} s", f"{b:.1f} s", f"{a / b:.2f}"] for work, (a, b) in timings.items()]
    table = harness.table(["work", "one worker", "two workers", "speed-up"], rows)
    note = "Times include starting the workers. The study's two tables are equal, seconds aside."
    harness.publish("study-speedup", f"{table}\n\n{note}", flags)


if __name__ == "__main__":
    main()
