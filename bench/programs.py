"""Whole programs, from the start of Python to its end, with and without `fftgen run`.

Each run is a new process with an empty fftgen cache, and the two ways take turns. So the times
include the imports and all first calls. Name programs to run only those.
"""

import compileall
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import fftgen

ROUNDS = 9
PRELUDE = "import numpy as np\nrandom = np.random.default_rng(0)\n"
PROGRAMS = {
    "scipy.signal.fftconvolve": """
from scipy.signal import fftconvolve
sound, room = random.standard_normal(500_000), random.standard_normal(20_000)
for samples in random.integers(100_000, 500_000, 60):
    fftconvolve(sound[:samples], room)
""",
    "scipy.signal.resample": """
from scipy.signal import resample
sound = random.standard_normal(250_000)
for samples in random.integers(30_000, 250_000, 30):
    resample(sound[:samples], samples * 160 // 441)
""",
    "scipy.signal.hilbert": """
from scipy.signal import hilbert
channels = random.standard_normal((32, 60_000))
for samples in random.integers(20_000, 60_000, 12):
    np.abs(hilbert(channels[:, :samples]))
""",
    "librosa": """
import librosa
sound = random.standard_normal(20 * 22050).astype("float32")
librosa.feature.mfcc(y=sound)
librosa.griffinlim(np.abs(librosa.stft(sound)), random_state=0)
""",
    "scikit-image": """
from skimage.filters import butterworth
from skimage.registration import phase_cross_correlation
image = random.random((1000, 1000))
for rows, columns in random.integers(300, 1000, (12, 2)):
    crop = butterworth(image[:rows, :columns])
    phase_cross_correlation(crop, np.roll(crop, 3, 0))
""",
    "astropy.convolution": """
from astropy.convolution import Gaussian2DKernel, convolve_fft
image = random.random((900, 900))
for side in random.integers(400, 900, 8):
    convolve_fft(image[:side, :side], Gaussian2DKernel(4))
""",
    "statsmodels.tsa.acf": """
from statsmodels.tsa.stattools import acf
series = random.standard_normal(200_000)
for samples in random.integers(20_000, 200_000, 100):
    acf(series[:samples], nlags=100, fft=True)
""",
    "pseudo-spectral solver": """
n, step, viscosity = 256, 1e-3, 1e-3
kx, ky = np.fft.fftfreq(n, 1 / n)[:, None], np.fft.rfftfreq(n, 1 / n)
square = kx**2 + ky**2
inverse, kept = 1 / np.where(square, square, 1), square < (n / 3) ** 2
factors = 1j * ky * inverse, -1j * kx * inverse, 1j * kx, 1j * ky
decay = np.exp(-viscosity * square * step) * kept
vorticity = np.fft.rfft2(random.standard_normal((n, n)))
for _ in range(300):
    u, v, dx, dy = (np.fft.irfft2(factor * vorticity) for factor in factors)
    vorticity = decay * (vorticity - step * np.fft.rfft2(u * dx + v * dy))
""",
}


def run(script, *prefix):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"FFTGEN_CACHE_DIR": cache}
        start = time.perf_counter()
        command = [sys.executable, *prefix, script]
        done = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
        return time.perf_counter() - start, done.stderr


def main(names, script):
    compileall.compile_dir(Path(fftgen.__file__).parent, quiet=1)  # as an installation has
    print(f"{'':28}{'python':>9}{'fftgen run':>12}{'ratio':>8}{'in FFTs':>9}")
    for name in names:
        script.write_text(PRELUDE + PROGRAMS[name])
        run(script)  # librosa's first run ever fills numba's cache
        report = run(script, "-m", "fftgen", "run", "--report")[1]
        share = re.search(r"served by fftgen.* (\S+%)", report)[1]
        runs = [[run(script)[0], run(script, "-m", "fftgen", "run")[0]] for _ in range(ROUNDS)]
        plain, patched = map(median, zip(*runs))
        ratio = median(a / b for a, b in runs)
        print(f"{name:28}{plain:7.2f} s{patched:10.2f} s{ratio:8.2f}{share:>9}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1:] or PROGRAMS, Path(folder, "program.py"))
