"""The only code that touches highspy. It runs one job, on a thread or as a process of its own.

It imports nothing from the package, so that the process starts quickly. Jobs and reports are
plain dictionaries.
"""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, BinaryIO

import highspy
import numpy as np

Message = dict[str, Any]
_REPORT_SECONDS = 0.2


def run(job: Message, report: Callable[[Message], None], stop: threading.Event) -> None:
    """Report each better solution and bound on the way, and last a message with a `status`."""
    try:
        report(_solve(job, report, stop))
    except Exception as error:  # the caller must hear of it, or it would wait out its time
        report({"status": "kSolveError", "error": repr(error)})


def _solve(job: Message, report: Callable[[Message], None], stop: threading.Event) -> Message:
    highs, reported = _load(job), time.monotonic()

    def poll(event: Any) -> None:
        nonlocal reported
        if stop.is_set():
            event.interrupt()
        if time.monotonic() - reported > _REPORT_SECONDS:
            report({"bound": event.data_out.mip_dual_bound})
            reported = time.monotonic()

    is_mip = job["whole"].any()
    if is_mip:
        highs.cbMipInterrupt += poll
        highs.cbMipImprovingSolution += lambda event: report(_improvement(event.data_out))
    highs.run()
    info, solution = highs.getInfo(), highs.getSolution()
    result: Message = {"status": highs.getModelStatus().name}
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        result["x"] = np.array(solution.col_value)
    if is_mip:
        return result | {"bound": info.mip_dual_bound}
    if result["status"] == "kOptimal":
        basis = highs.getBasis()
        result |= {"x": np.array(solution.col_value), "duals": np.array(solution.row_dual)}
        result["basis"] = np.array([s.value for s in (*basis.col_status, *basis.row_status)])
    return result


def _improvement(data: Any) -> Message:
    return {"x": np.array(data.mip_solution), "objective": data.objective_function_value}


def _load(job: Message) -> Any:
    highs, model = highspy.Highs(), highspy.HighsLp()
    for name, value in ({"output_flag": False} | job["options"]).items():
        highs.setOptionValue(name, value)
    width = len(job["cost"])
    model.num_col_, model.num_row_ = width, len(job["lower"]) - width
    model.col_cost_ = job["cost"]
    model.col_lower_, model.row_lower_ = np.split(job["lower"], [width])
    model.col_upper_, model.row_upper_ = np.split(job["upper"], [width])
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = job["columns"]
    if job["whole"].any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[flag] for flag in job["whole"].tolist()]
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the model")
    if job.get("basis") is not None:
        basis, states = highspy.HighsBasis(), [highspy.HighsBasisStatus(k) for k in range(5)]
        listed = [states[k] for k in job["basis"].tolist()]
        basis.col_status, basis.row_status = listed[:width], listed[width:]
        highs.setBasis(basis)
    return highs


def serve() -> None:
    """Run the jobs that arrive on stdin, until it closes or the parent has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS can print from C
    jobs: SimpleQueue[Message] = SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, jobs), daemon=True).start()
    threading.Thread(target=_watch, args=(os.getppid(),), daemon=True).start()

    def report(message: Message) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    while True:
        run(jobs.get(), report, threading.Event())


def _listen(stream: BinaryIO, jobs: SimpleQueue[Message]) -> None:
    try:
        while True:
            jobs.put(pickle.load(stream))
    finally:
        os._exit(0)


def _watch(parent: int) -> None:
    """A fork of the parent would keep stdin open after the parent itself is killed."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(0)


if __name__ == "__main__":
    serve()
