"""Runs jobs on a Dask cluster. A job carries all that it needs, so no disk is shared."""

import functools
import threading
from concurrent.futures import Future

from distributed import Client, KilledWorker

from coursekit.classroom.running.workers import code_version
from coursekit.classroom.sandbox.job import Job, Outcome
from coursekit.classroom.sandbox.launcher import Launcher
from coursekit.errors import CourseError

WAIT_SECONDS = 60
_starting = threading.Lock()


class ClusterWorkers:
    """The workers of the scheduler at ``address``, which hands a dead one's jobs to the others."""

    def __init__(self, address: str) -> None:
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise CourseError(f"no Dask scheduler answers at {address} ({error})") from None
        try:
            self._client.wait_for_workers(1, timeout=WAIT_SECONDS)
        except TimeoutError:
            self.close()
            raise CourseError(f"the scheduler at {address} has no workers") from None
        self._executor = self._client.get_executor(pure=False)

    def submit(self, job: Job) -> Future[Outcome]:
        """Queue ``job``."""
        result: Future[Outcome] = Future()

        def settle(done: Future[Outcome]) -> None:
            try:
                result.set_result(done.result())
            except KilledWorker:
                result.set_result(Outcome(problem="every worker that took it died"))
            except CourseError as error:
                result.set_exception(error)
            except Exception as error:
                result.set_exception(_failure(error))

        try:
            self._executor.submit(_run, job, code_version()).add_done_callback(settle)
        except Exception as error:
            raise _failure(error) from None
        return result

    def capacity(self) -> int:
        """How many jobs can run at once. Workers may come and go."""
        try:
            return max(1, sum(self._client.nthreads().values()))
        except Exception as error:
            raise _failure(error) from None

    def close(self) -> None:
        """Leave the cluster, which drops the jobs."""
        self._client.close()


def _failure(error: Exception) -> CourseError:
    return CourseError(
        f"the cluster failed ({type(error).__name__}: {error}). What was graded is saved: "
        "run the command again to go on"
    )


def _run(job: Job, version: str) -> Outcome:
    if version != code_version():
        raise CourseError(
            "a worker has another version of coursekit, and might give other scores: "
            "install this one on every worker, and restart them"
        )
    with _starting:
        launcher = _launcher()
    try:
        return launcher.run(job)
    except Exception as error:  # one submission must not stop the class
        return Outcome(problem=f"grading failed on a worker with {error!r}")


@functools.cache
def _launcher() -> Launcher:
    """One for the life of the worker. Its kernels end when the worker does."""
    return Launcher()
