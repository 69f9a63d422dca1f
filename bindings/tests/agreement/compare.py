"""Gives one problem to a program in each language, and compares their answers and times.

A program takes INPUT OUTPUT REPEATS. INPUT holds n first coordinates, n second coordinates and n
values y, as doubles. With heaton's kernel it writes log det A, A^-1 y and K y to OUTPUT, and prints
the seconds of each repeat.
"""

import argparse
import gzip
import math
import random
import subprocess
import sys
import tempfile
from array import array
from pathlib import Path

VARIANCE, LENGTHSCALE, NUGGET, HEATON_MEAN = 16.40771, 4 / 3, 0.05, 44.49105
ROUNDS, REPEATS = 2, 2


def read_heaton(path):
    with gzip.open(path, "rt") as lines:
        next(lines)
        rows = [[float(cell) for cell in line.split(",")] for line in lines]
    return [(lon, lat, value - HEATON_MEAN) for lon, lat, value in rows]


def made_up():
    draw = random.Random(1)
    return [(draw.uniform(0, 4), draw.uniform(0, 3), draw.gauss(0, 1)) for _ in range(3000)]


def solve(command, folder, repeats):
    output = folder / "output"
    output.unlink(missing_ok=True)
    arguments = [*command, folder / "input", output, str(repeats)]
    printed = subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True).stdout
    return array("d", output.read_bytes()), [float(word) for word in printed.split()]


def relative_distance(found, wanted):
    return math.dist(found, wanted) / math.hypot(*wanted)


def exact_residual(rows, x):
    sample = range(0, len(rows), len(rows) // 30)
    found = [
        NUGGET * x[i]
        + math.fsum(
            VARIANCE * math.exp(-math.dist(rows[i][:2], row[:2]) / LENGTHSCALE) * weight
            for row, weight in zip(rows, x, strict=True)
        )
        for i in sample
    ]
    return relative_distance(found, [rows[i][2] for i in sample])


def check_numbers(rows, answers):
    parts = (slice(0, 1), slice(1, len(rows) + 1), slice(len(rows) + 1, None))
    residual = exact_residual(rows, answers["C"][parts[1]])
    print(f"log det {answers['C'][0]:.6f}, exact residual {residual:.1e}")
    passed = residual < 1e-2
    for language, answer in answers.items():
        distances = [relative_distance(answer[part], answers["C"][part]) for part in parts]
        print(f"{language:8} differs from C by {max(distances):.1e}")
        passed &= all(distance <= 1e-9 for distance in distances)
    return passed


def check_times(times):
    best = {language: min(map(min, runs)) for language, runs in times.items()}
    first = {language: min(run[0] for run in runs) for language, runs in times.items()}
    for language in times:
        print(
            f"{language:8} best {best[language]:.2f} s, {best[language] / best['C']:.2f} of C;"
            f" first in a process {first[language]:.2f} s, {first[language] / first['C']:.2f} of C"
        )
    return max(best.values()) <= 1.1 * best["C"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heaton")
    parser.add_argument("--solver", action="append", nargs="+", metavar="NAME_THEN_COMMAND")
    arguments = parser.parse_args()
    timed = arguments.heaton is not None
    rows = read_heaton(arguments.heaton) if timed else made_up()
    answers, times = {}, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "input").write_bytes(array("d", [row[k] for k in range(3) for row in rows]))
        for language, *command in arguments.solver * (ROUNDS if timed else 1):
            answers[language], seconds = solve(command, folder, REPEATS if timed else 1)
            times.setdefault(language, []).append(seconds)
            if timed:
                print(f"{language:8} seconds {seconds}", flush=True)
    same = check_numbers(rows, answers)
    fast = check_times(times) if timed else True
    sys.exit(not (same and fast))


if __name__ == "__main__":
    main()
