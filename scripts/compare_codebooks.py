#!/usr/bin/env python3
"""Repeats the comparison in chapter 4 of Zhu's thesis, and prints the table that docs/research.md shows.

Usage: scripts/compare_codebooks.py FOLDER TRACK...

Each track is swept, into FOLDER, under random loss and under a trace that loses 40 ms at every third drum hit.
"""

import json
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

GHOSTNOTE = Path(__file__).resolve().parent.parent / "build/bin/ghostnote"
METHODS = ["silence", "repeat-plain", "repeat", "beat-pcm", "beat", "auto"]
LOSSES = ["hits.txt", "random:10"]
PACKETS_PER_SECOND = 50

Row = dict[str, Any]


def ghostnote(*words: str | Path) -> str:
    return subprocess.run([GHOSTNOTE, *words], check=True, stdout=subprocess.PIPE, text=True).stdout


def sweep(track: str, folder: Path) -> list[Row]:
    facts = json.loads(ghostnote("inspect", track, "--json"))
    lost = {int(hit * PACKETS_PER_SECOND) + after for hit in facts["beats"][2::3] for after in (0, 1)}
    folder.mkdir(parents=True, exist_ok=True)
    trace = folder / LOSSES[0]
    packets = int(facts["seconds"] * PACKETS_PER_SECOND)
    trace.write_text("".join(f"{int(packet in lost)}\n" for packet in range(packets)))
    methods = [f"--conceal={method}" for method in METHODS]
    ghostnote("sweep", track, "-o", folder, "--trace", trace, "--loss", LOSSES[1], "--seeds", "1", *methods)
    rows: list[Row] = json.loads((folder / "results.json").read_text())["rows"]
    return rows


def column(rows: list[Row], method: str, loss: str, name: str) -> list[float]:
    return [row[name] for row in rows if row["method"] == method and row["loss"] == loss]


def main(folder: str, *tracks: str) -> None:
    rows = [row for number, track in enumerate(tracks, 1) for row in sweep(track, Path(folder) / str(number))]
    figures = [(loss, distance) for loss in LOSSES for distance in ("envelope", "detail")]
    print("method", "header bytes", *(f"{loss} {distance}" for loss, distance in figures), sep=" | ")
    for method in METHODS:
        header = statistics.mean(column(rows, method, LOSSES[0], "bytes_header"))
        means = (f"{statistics.mean(column(rows, method, *figure)):.3f}" for figure in figures)
        print(method, f"{header:.0f}", *means, sep=" | ")
    for figure in figures:
        wins = sum(pcm < beat for pcm, beat in zip(column(rows, "beat-pcm", *figure), column(rows, "beat", *figure)))
        print(f"{' '.join(figure)}: beat-pcm is better than beat on {wins} of {len(tracks)} tracks")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
