"""From a slider's move to its fractional answer, beside `allocate --continuous` as a process.

    python studies/benchmarks/explore.py

The script fails if a move takes over a tenth of the process's time, or if the server grows over
1,000 requests. It needs Chromium.
"""

import shutil
import subprocess
import sys
import time
from statistics import median

import psutil
from playwright.sync_api import sync_playwright

import paretostrata as ps

PROGRAM = [sys.executable, "-m", "paretostrata"]
AIM, MOST_GROWTH = 0.1, 10  # a ratio of times, and MB
MOVE = """(slider, step) => new Promise((resolve) => {
  const answer = document.getElementById("answer"), start = performance.now();
  new MutationObserver((_, observer) => {
    if (answer.dataset.stage !== "fractional") return;
    observer.disconnect();
    answer.getBoundingClientRect(); // laying the page out counts
    resolve((performance.now() - start) / 1000);
  }).observe(answer, { attributes: true });
  slider.value = step;
  slider.dispatchEvent(new Event("input"));
})"""
ASK = """async ([question, count]) => {
  for (let k = 0; k < count; k++) {
    const body = JSON.stringify({ ...question, changes: { budget: 150000 + 100 * k } });
    const answer = await (await fetch("api/fractional", { method: "POST", body })).json();
    if (!answer.plan) throw new Error(answer.error);
  }
}"""


def process_seconds(study):
    start = time.perf_counter()
    subprocess.run([*PROGRAM, "allocate", study, "--continuous"], check=True, capture_output=True)
    return time.perf_counter() - start


def measure(page, server, study):
    with page.expect_request("**/api/fractional") as first:
        page.goto(server.stdout.readline().strip())
    slider = page.get_by_label("Target for meals, slider")
    moves, processes = [], []
    for turn in range(7):
        page.wait_for_selector("#chart[aria-busy=false] .point")
        moves += [slider.evaluate(MOVE, 1 + 5 * turn + step) for step in range(5)]
        page.wait_for_selector("#answer[data-stage=whole]")  # so that no search slows the process
        page.wait_for_selector("#compromises[aria-busy=false]")
        processes.append(process_seconds(study))
    sizes = []
    for count in (100, 1000):
        page.evaluate(ASK, [first.value.post_data_json, count])
        sizes.append(psutil.Process(server.pid).memory_info().rss / 1e6)
    return median(moves), median(processes), sizes


def main():
    study = ps.example("schools")
    command = [*PROGRAM, "explore", study, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with sync_playwright() as driver:
                page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
                page.set_default_timeout(90_000)
                move, process, (before, after) = measure(page, server, study)
        finally:
            server.terminate()
    print(f"A move: {1000 * move:.0f} ms. The process: {1000 * process:.0f} ms.")
    print(f"Ratio: {move / process:.3f} (aim: at most {AIM}).")
    print(f"The server: {before:.0f} MB before 1,000 requests, and {after:.0f} MB after.")
    return move > AIM * process or after - before > MOST_GROWTH


if __name__ == "__main__":
    sys.exit(main())
