"""A process that computes for the workbench, so that no work can freeze the page.

Work is first asked to stop, which lets a simulation give its estimate so far. If it does not, the
process is killed and another is started.
"""

from __future__ import annotations

import asyncio
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import regenpoint
from regenpoint import Cancelled, InputError, RegenpointError
from regenpoint.frontend import Problem, confined_to, spelled_as_flags

SCRATCH = ".regenpoint-{}-"  # with the worker's id: the start of its temporary folders' names
_PATIENCE = 0.3  # seconds that work may take to finish, even if it is no longer wanted
_GRACE = 1.0  # seconds that it then has to stop by itself
_REPORT_EVERY = 0.1


@dataclass
class Job:
    """``task`` is called with the arguments, and the keywords ``progress`` and ``cancel``."""

    task: Callable[..., Any]
    arguments: tuple[Any, ...]
    started: float | None = None
    progress: float | None = None
    is_cancelled: bool = False


class Worker:
    """Runs one job at a time, in the folder. One with more ``niceness`` gives way to the others."""

    def __init__(self, folder: Path, niceness: int = 0) -> None:
        self._folder, self._niceness = folder, niceness
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = asyncio.Lock()

    def start(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            # With -P, no file in the user's folder is imported as code.
            package = str(Path(regenpoint.__file__).parent.parent)
            code = f"import sys; sys.path.append({package!r}); import {__name__} as w; w.serve()"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", code],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=self._folder,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                process_group=0,
            )
            if sys.platform != "win32":
                with suppress(OSError):
                    own = os.getpriority(os.PRIO_PROCESS, 0)
                    os.setpriority(os.PRIO_PROCESS, self._process.pid, own + self._niceness)
        return self._process

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is None:
            return
        if process.poll() is None and sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)  # with the processes of its simulation
        process.kill()
        process.wait()
        for scratch in self._folder.glob(SCRATCH.format(process.pid) + "*"):
            shutil.rmtree(scratch, ignore_errors=True)

    async def run(self, job: Job) -> Any:
        """The task's value. All that goes wrong is raised as ``InputError`` or ``Cancelled``."""
        async with self._turn:
            if job.is_cancelled:
                raise Cancelled
            process, asked = self.start(), None
            outcome = asyncio.ensure_future(asyncio.to_thread(_exchange, process, job))
            while not (await asyncio.wait([outcome], timeout=0.05))[0]:
                now = time.monotonic()
                if not (job.is_cancelled and job.started and now - job.started > _PATIENCE):
                    continue
                if asked is None:
                    asked = now
                    _send(process.stdin, None)
                elif now - asked > _GRACE:
                    self.stop()
            kind, value = outcome.result()
            if kind == "lost":
                self.stop()
        if kind == "done":
            return value
        if kind == "failed":
            raise InputError(value)
        if job.is_cancelled:
            raise Cancelled
        raise InputError("the computation died, perhaps for lack of memory. Try a smaller model")


def _exchange(process: subprocess.Popen[bytes], job: Job) -> tuple[str, Any]:
    assert process.stdout is not None
    _send(process.stdin, (job.task, job.arguments))
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            kind, value = pickle.load(process.stdout)
            if kind != "progress":
                return kind, value
            job.started, job.progress = job.started or time.monotonic(), value
    return "lost", None


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe is not None
    with suppress(OSError):  # the reader notices that the other end is gone
        pipe.write(pickle.dumps(message))
        pipe.flush()


def serve() -> None:
    """The worker's side. It ends when the workbench does."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that is printed gets among the replies
    jobs: queue.SimpleQueue[tuple[Any, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    regenpoint.example("pump-station").solve()  # loads the solvers before they are waited for
    with spelled_as_flags(), confined_to(Path.cwd()):
        while True:
            (task, arguments), cancel = jobs.get()
            _send(replies, _outcome(task, arguments, cancel, replies))


def _listen(jobs: queue.SimpleQueue[tuple[Any, threading.Event]]) -> None:
    cancel = threading.Event()
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            if (message := pickle.load(sys.stdin.buffer)) is None:
                cancel.set()
            else:
                cancel = threading.Event()
                jobs.put((message, cancel))
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(0)


def _outcome(
    task: Callable[..., Any],
    arguments: tuple[Any, ...],
    cancel: threading.Event,
    replies: IO[bytes],
) -> tuple[str, Any]:
    reported = time.monotonic()

    def progress(share: float) -> None:
        nonlocal reported
        if time.monotonic() - reported > _REPORT_EVERY:
            reported = time.monotonic()
            _send(replies, ("progress", float(share)))

    _send(replies, ("progress", None))
    try:
        return "done", task(*arguments, progress=progress, cancel=cancel)
    except Cancelled:
        return "cancelled", None
    except InputError as error:
        return "failed", error.problems
    except RegenpointError as error:
        return "failed", [Problem(str(error))]
    except MemoryError:
        return "failed", [Problem("out of memory. Try a smaller model")]
    except Exception as error:
        traceback.print_exc()
        return "failed", [Problem(f"internal error: {error!r}. Please report it")]
