#!/usr/bin/python3
"""Draws the README's picture: a lost drum hit as the original, as stock Opus leaves it, and as Ghostnote repairs it.

Run scripts/demo first: the music is its clean.wav. Needs python3-matplotlib and python3-soundfile.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import soundfile
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
GHOSTNOTE = str(ROOT / "build/bin/ghostnote")
RATE = 48000
FRAME = 960
LOST_FRAMES = 4
BEFORE, AFTER = 6 * FRAME, 12 * FRAME

Sound = NDArray[np.float64]


def read(path: Path) -> Sound:
    return np.asarray(soundfile.read(path, always_2d=True)[0].mean(axis=1))


def brightest_hit(music: Path, sound: Sound) -> int:
    """The sample at which the hit with the most treble starts, in the second half."""
    report = subprocess.run([GHOSTNOTE, "inspect", str(music), "--json"], check=True, capture_output=True).stdout
    starts = [round(seconds * RATE) for seconds in json.loads(report)["beats"]]
    late = [start for start in starts if len(sound) / 2 < start < len(sound) - 2 * AFTER]
    if not late:
        raise SystemExit(f"{music} has no hit in its second half")
    return int(max(late, key=lambda start: float(np.square(np.diff(sound[start:start + FRAME])).sum())))


def heard(music: Path, first_lost: int, flags: list[str]) -> Sound:
    with tempfile.TemporaryDirectory() as scratch:
        trace, output = Path(scratch, "trace.txt"), Path(scratch, "heard.wav")
        trace.write_text("0\n" * first_lost + "1\n" * LOST_FRAMES)
        command = [GHOSTNOTE, "simulate", str(music), "--trace", str(trace), "--recover", "none", "-o", str(output)]
        subprocess.run(command + flags, check=True, capture_output=True)
        return read(output)


def draw(sounds: dict[str, Sound], gap_start: int, picture: Path) -> None:
    figure, panels = plt.subplots(1, len(sounds), figsize=(10, 3), sharey=True, layout="constrained")
    milliseconds = (-1000 * BEFORE / RATE, 1000 * AFTER / RATE)
    for panel, (title, sound) in zip(panels, sounds.items()):
        excerpt = sound[gap_start - BEFORE:gap_start + AFTER]
        panel.specgram(excerpt, NFFT=512, noverlap=448, Fs=RATE / 1000, xextent=milliseconds, cmap="magma",
                       vmin=-80, vmax=-10)
        for edge in (0, 1000 * LOST_FRAMES * FRAME / RATE):
            panel.axvline(edge, color="white", linewidth=0.8, linestyle="--")
        panel.set(title=title, xlabel="ms", ylim=(0, 14))
    panels[0].set_ylabel("kHz")
    figure.savefig(picture, dpi=90, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("music", nargs="?", type=Path, default=Path("ghostnote-demo/clean.wav"), help="at 48 kHz")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs/lost-hit.png")
    options = parser.parse_args()

    original = read(options.music)
    first_lost = brightest_hit(options.music, original) // FRAME - 1
    sounds = {
        "Original": original,
        "Stock Opus": heard(options.music, first_lost, ["--plain", "--conceal", "opus"]),
        "Ghostnote": heard(options.music, first_lost, []),
    }
    draw(sounds, first_lost * FRAME, options.output)


if __name__ == "__main__":
    main()
