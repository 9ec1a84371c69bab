"""Time whole `dirstab run`s against baseline.py, one after the other, and print the ratios.

    python3 benches/compare.py              # every workload, then threads
    python3 benches/compare.py ball         # only workloads whose name has this word

It builds the program, and installs NumPy, SciPy and Numba in target/ if they are missing.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
PROGRAM = TARGET / "release" / "dirstab"
HORIZON = 10_000
REPEATS = 3


@dataclass(frozen=True)
class Workload:
    baseline: str
    environment: str
    policy: str
    replications: int

    def study(self, horizon: int = HORIZON, scale: int = 1) -> str:
        return (
            f"horizon = {horizon}\nreplications = {self.replications * scale}\n"
            f"environment = {{ {self.environment} }}\npolicy = {{ {self.policy} }}\n"
        )


def ball(dim: int, replications: int) -> Workload:
    return Workload(f"ball {dim}", f"kind = 'unit-ball', dim = {dim}", "kind = 'linucb', gamma = 5", replications)


def arms(dim: int, replications: int) -> Workload:
    environment = f"kind = 'random-arms', dim = {dim}, arms = 10"
    return Workload(f"arms {dim} 10", environment, "kind = 'linucb', gamma = 2", replications)


UCB = Workload("ucb 5", "kind = 'multi-armed', means = [0, 0.25, 0.5, 0.75, 1]", "kind = 'ucb', gamma = 3", 32768)
WORKLOADS = [ball(2, 8192), ball(8, 1024), ball(32, 96), arms(8, 2048), arms(32, 256), UCB]


def python_with(*packages: str) -> str:
    """This Python if it has the packages, else one in target/ that does."""
    environment = TARGET / "bench-python"
    private = str(environment / "bin" / "python")
    for python in (sys.executable, private):
        probe = [python, "-c", f"import {', '.join(packages)}"]
        if Path(python).exists() and subprocess.run(probe, capture_output=True).returncode == 0:
            return python
    subprocess.run([sys.executable, "-m", "venv", str(environment)], check=True)
    subprocess.run([private, "-m", "pip", "install", "--quiet", *packages], check=True)
    return private


def build() -> None:
    subprocess.run(["cargo", "build", "--release", "--locked", "--quiet"], cwd=ROOT, check=True)


def run_study(study: str, threads: int = 1, simd: str = "") -> tuple[float, str]:
    """The least wall-clock seconds of a few whole runs, and the instruction set that they used."""
    times = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.toml").write_text(study)
            command = [str(PROGRAM), "run", "study.toml", "--threads", str(threads)]
            start = time.perf_counter()
            done = subprocess.run(
                command, cwd=folder, env={**os.environ, "DIRSTAB_SIMD": simd}, capture_output=True, text=True, check=True
            )
            times.append(time.perf_counter() - start)
    return min(times), done.stderr.split()[-1].rstrip(")")


def compare(workloads: list[Workload]) -> None:
    python = python_with("numpy", "scipy", "numba")
    print("| workload | baseline, ns a round | instructions | dirstab, ns a round | times faster |\n|---|--:|---|--:|--:|")
    for workload in workloads:
        command = [python, str(ROOT / "benches" / "baseline.py"), *workload.baseline.split()]
        baseline = min(json.loads(subprocess.check_output(command)).values())
        for simd in ("", "avx2"):
            seconds, used = run_study(workload.study(), simd=simd)
            ours = 1e9 * seconds / (HORIZON * workload.replications)
            print(f"| {workload.baseline} | {baseline:.1f} | {used} | {ours:.2f} | {baseline / ours:.1f} |", flush=True)
            if used != "avx512":
                break


def scaling() -> None:
    quickstart = (ROOT / "experiments" / "quickstart.toml").read_text()
    for name, study in [("the quickstart", quickstart), ("one cell", ball(8, 4096).study())]:
        print(f"two threads against one, {name}: {run_study(study)[0] / run_study(study, threads=2)[0]:.2f}", flush=True)


if __name__ == "__main__":
    build()
    compare([workload for workload in WORKLOADS if all(word in workload.baseline for word in sys.argv[1:])])
    if len(sys.argv) == 1:
        print()
        scaling()
