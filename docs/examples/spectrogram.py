"""The spectrogram of a 16-bit PCM WAV file, as a PGM image.

    python spectrogram.py sound.wav spectrogram.pgm

Time runs to the right and frequency upwards. White is the loudest bin, and black 80 dB less.
"""

import sys
import wave
from pathlib import Path

import numpy as np

import fftgen

WINDOW, HOP, RANGE_DB = 1024, 256, 80


def read_wav(path):
    """The samples, mixed down to one channel, and their rate."""
    with wave.open(path) as file:
        if file.getsampwidth() != 2:
            sys.exit(f"{path} is not 16-bit PCM")
        samples = np.frombuffer(file.readframes(file.getnframes()), np.int16)
        channels = samples.reshape(-1, file.getnchannels())
        return channels.mean(axis=1, dtype=np.float32) / 32768, file.getframerate()


def spectrogram(samples):
    """The power in [frame, frequency]."""
    samples = np.pad(samples, (0, max(0, WINDOW - len(samples))))
    frames = np.lib.stride_tricks.sliding_window_view(samples, WINDOW)[::HOP]
    # The last axis is transformed and the first is a batch, so one call does all the frames.
    rfft = fftgen.plan(frames.shape, "float32", kind="rfft")
    return np.abs(rfft(frames * np.hanning(WINDOW).astype(np.float32))) ** 2


def write_pgm(path, power):
    decibels = 10 * np.log10(power + 1e-30)
    grey = np.clip(1 + (decibels - decibels.max()) / RANGE_DB, 0, 1).T[::-1]
    header = f"P5 {grey.shape[1]} {grey.shape[0]} 255\n".encode()
    Path(path).write_bytes(header + np.rint(255 * grey).astype(np.uint8).tobytes())


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    samples, rate = read_wav(sys.argv[1])
    power = spectrogram(samples)
    write_pgm(sys.argv[2], power)
    strongest = fftgen.rfftfreq(WINDOW, 1 / rate)[power.sum(axis=0).argmax()]
    print(f"{len(power)} frames; the strongest frequency is {strongest:.0f} Hz")
