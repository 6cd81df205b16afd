"""Runs all benchmarks, or those named: python -m benchmarks [NAME...]"""

import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown benchmark: {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    print("| Benchmark | Result | Baseline | Target |\n|---|---|---|---|")
    for name in sys.argv[1:] or known:
        for figure in import_module(f"benchmarks.bench_{name}").run():
            print(f"| {figure.name} | {figure.result} | {figure.baseline} | {figure.target} |", flush=True)
