"""The spectrogram of a sound file, as a picture. It needs soundfile and matplotlib.

python spectrogram.py sound.wav spectrogram.png
"""

import sys

import numpy as np
import soundfile
from matplotlib.figure import Figure

import fftgen

FRAME, HOP, RANGE_DB = 1024, 256, 80


def read_sound(path):
    """The samples, mixed down to one channel, and their rate."""
    try:
        channels, rate = soundfile.read(path, dtype="float32", always_2d=True)
    except soundfile.LibsndfileError as error:
        sys.exit(f"{path} cannot be read as sound: {error.error_string}")
    if not len(channels):
        sys.exit(f"{path} holds no samples")
    return channels.mean(axis=1), rate


def draw(path, power, rate):
    decibels = 10 * np.log10(power + 1e-30)
    figure = Figure(figsize=(8, 4), dpi=100, layout="constrained")
    axes = figure.add_subplot(xlabel="time (s)", ylabel="frequency (kHz)")
    extent = 0, power.shape[1] * HOP / rate, 0, rate / 2000
    image = axes.imshow(
        decibels - decibels.max(),
        "magma",
        vmin=-RANGE_DB,
        origin="lower",
        aspect="auto",
        extent=extent,
    )
    figure.colorbar(image, label="dB below the loudest bin")
    figure.savefig(path)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    samples, rate = read_sound(sys.argv[1])
    # One call frames, windows, transforms and squares. The result is [frequency, frame].
    power = fftgen.stft(samples, FRAME, HOP, output="power")
    draw(sys.argv[2], power, rate)
    strongest = fftgen.rfftfreq(FRAME, 1 / rate)[power.sum(axis=1).argmax()]
    print(f"{power.shape[1]} frames; the strongest frequency is {strongest:.0f} Hz")
