"""Two shear layers roll up in a periodic 2-D flow, by a pseudo-spectral method.

python shear.py shear.png [points a side]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import fftgen

END, VISCOSITY = 9.0, 3e-4


def advection(w, kx, ky, inverse):
    """The spectrum of -u·∇w, from that of the vorticity w."""
    psi = w * inverse
    u, v = np.fft.irfft2(1j * ky * psi), np.fft.irfft2(-1j * kx * psi)
    dx, dy = np.fft.irfft2(1j * kx * w), np.fft.irfft2(1j * ky * w)
    return -np.fft.rfft2(u * dx + v * dy)


@fftgen.fuse
def step(w, grid, decay, dt):
    """Three Runge-Kutta stages, which are 15 transforms, and then the viscosity."""
    stage = w
    for share in (1 / 3, 1 / 2, 1):
        stage = w + share * dt * advection(stage, *grid)
    return decay * stage


def solve(n):
    kx, ky = np.fft.rfftfreq(n, 1 / n), np.fft.fftfreq(n, 1 / n)[:, None]
    square, steps = kx**2 + ky**2, 4 * n
    grid, dt = (kx, ky, 1 / np.maximum(square, 1)), END / steps
    decay = np.exp(-VISCOSITY * square * dt) * (square < (n / 3) ** 2)  # It also dealiases.
    x = np.linspace(0, 2 * np.pi, n, endpoint=False)
    layers = np.cosh(5 * (x - np.pi * 1.5)) ** -2 - np.cosh(5 * (x - np.pi / 2)) ** -2
    w = fftgen.rfft2(5 * layers[:, None] + 0.05 * np.cos(x))
    for _ in range(steps):
        step(w, grid, decay, dt, out=w)
    return fftgen.irfft2(w)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    vorticity = solve(int(sys.argv[2]) if sys.argv[2:] else 256)
    figure = Figure(figsize=(5, 4), dpi=100, layout="constrained")
    axes = figure.add_subplot(xlabel="x", ylabel="y")
    image = axes.imshow(vorticity, "RdBu_r", origin="lower", extent=(0, 2 * np.pi) * 2)
    figure.colorbar(image, label="vorticity")
    figure.savefig(sys.argv[1])
    print(f"The greatest vorticity is {abs(vorticity).max():.1f}.")
