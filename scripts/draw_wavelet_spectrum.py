#!/usr/bin/python3
"""Draws the picture in docs/wavelets.md: the spectrum of a note, of its model, and of the model's parts.

Run scripts/build first. With no note it makes one. Needs python3-matplotlib and python3-soundfile.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import soundfile
from matplotlib.axes import Axes
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
Signal = NDArray[np.float64]


def wavelet(*words: str | Path) -> str:
    result = subprocess.run([ROOT / "build/bin/ghostnote", "wavelet", *words], stdout=subprocess.PIPE, text=True)
    if result.returncode != 0:
        raise SystemExit(result.returncode)  # It has said why.
    return result.stdout


def breathy_note(rate: int, hz: float = 440, seconds: int = 3) -> Signal:
    """Harmonics that each waver with a 1/f spectrum, over a little white noise."""
    random = np.random.default_rng(1)
    time = np.arange(rate * seconds) / rate
    offsets = abs(np.fft.fftfreq(len(time), 1 / rate))
    slope = (offsets < hz / 2) / (offsets + 2)
    note = 2e-4 * random.standard_normal(len(time))
    for k in range(1, 17):
        waver = np.fft.ifft(slope * np.exp(2j * np.pi * random.random(len(time))))
        note += 0.25 / k**1.3 * np.real((1 + 0.04 * waver / waver.std()) * np.exp(2j * np.pi * k * (hz * time + k / 7)))
    return np.asarray(note * np.minimum(1, np.minimum(time, seconds - time) / 0.05))


def plot(panel: Axes, path: Path, pitch: float, label: str, colour: str) -> None:
    """The mean power density of the sound's middle half."""
    channels, rate = soundfile.read(path, always_2d=True)
    middle = channels.mean(axis=1)[len(channels) // 4:len(channels) * 3 // 4]
    window = np.hanning(min(round(64 * rate / pitch), len(middle)))
    blocks = np.lib.stride_tricks.sliding_window_view(middle, len(window))[::len(window) // 2]
    density = (abs(np.fft.rfft(blocks * window)) ** 2).mean(axis=0) * 2 / (rate * (window**2).sum())
    panel.plot(np.fft.rfftfreq(len(window), 1 / rate), 10 * np.log10(density + 1e-20), colour, label=label, linewidth=1)


def draw(note: Path, scratch: Path, picture: Path) -> None:
    model, part = scratch / "note.model", scratch / "part.wav"
    wavelet("encode", note, "-o", model)
    facts = wavelet("info", model)
    pitch = float(re.findall(r"pitch +([\d.]+)", facts)[0])
    scales = int(re.findall(r"scales +1 to (\d+)", facts)[0])

    def plot_part(panel: Axes, label: str, colour: str, *flags: str) -> None:
        wavelet("decode", model, "-o", part, *flags)
        plot(panel, part, pitch, label, colour)

    figure, (whole, close) = plt.subplots(2, figsize=(10, 6), sharey=True, layout="constrained")
    plot(whole, note, pitch, "Original", "black")
    plot_part(whole, "Model, at 1/40 of the size", "C1")
    whole.set(xlim=(0, 10.5 * pitch), ylim=(-130, -10), ylabel="dB/Hz")

    plot_part(close, "Harmonics", "black", "--part", "harmonics")
    for scale in range(1, scales + 1):
        plot_part(close, f"Noise, scale {scale}", f"C{scale + 1}", "--scale", str(scale))
    close.set(xlim=(1.5 * pitch, 4.5 * pitch), xlabel="Hz", ylabel="dB/Hz")
    for panel in (whole, close):
        panel.legend(loc="upper right", ncols=4)
    figure.savefig(picture, dpi=90, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("note", nargs="?", type=Path, help="an audio file of one pitched note")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs/wavelet-spectrum.png")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        note = options.note or Path(scratch, "note.wav")
        if options.note is None:
            soundfile.write(note, breathy_note(44100), 44100)
        draw(note, Path(scratch), options.output)


if __name__ == "__main__":
    main()
