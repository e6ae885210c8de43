"""Helpers for the tests of studies."""

import time
from concurrent.futures import Executor, Future


class Inline(Executor):
    """Runs each task at once, in this process, and counts them."""

    submitted = 0

    def submit(self, function, /, *arguments, **keywords):
        self.submitted += 1
        future = Future()
        future.set_result(function(*arguments, **keywords))
        return future


def timeless(study):
    return [run.model_dump(exclude={"seconds"}) for run in study.runs]


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
