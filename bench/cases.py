"""The cases of the race, by group, with the ratio that each group aims at."""

from typing import NamedTuple

from fftgen._api.arguments import problem_of
from fftgen._tools.race.timing import unscaled


class Case(NamedTuple):
    shape: int | tuple[int, ...]
    kind: str = "fft"
    axes: int | tuple[int, ...] | None = -1

    def problem(self, dtype):
        return unscaled(problem_of(self.shape, dtype, self.kind, self.axes))


class Group(NamedTuple):
    """`neighbours` are other sizes of the same sort, which show whether the ratio generalizes."""

    aim: float
    cases: list[Case]
    neighbours: list[Case]


DTYPES = ("complex128", "complex64")


def _complex(*sizes):
    return [Case(size) for size in sizes]


def _real(*sizes):
    return [Case(size, kind) for size in sizes for kind in ("rfft", "irfft")]


GROUPS = {
    "powers of two": Group(
        1.6, _complex(64, 256, 1024, 4096, 16384, 65536), _complex(128, 2048, 32768)
    ),
    "large": Group(2.0, _complex(2**18, 2**20, 2**22, 10**6), _complex(2**19, 1_500_000)),
    "smooth": Group(1.5, _complex(360, 1000, 1920, 3125, 44100, 48000), _complex(600, 2187, 22050)),
    "primes and awkward": Group(
        1.7, _complex(97, 1009, 4099, 10007, 20014, 65537), _complex(257, 2003, 30011)
    ),
    "real": Group(1.6, _real(512, 1001, 4096, 48000, 2**20), _real(2048, 3375)),
    "batches": Group(
        1.5,
        [
            *_complex((1024, 16), (512, 64), (256, 1024)),
            Case((1024, 256), axes=0),
            Case((1000, 400), "rfft"),
        ],
        [Case((700, 32)), Case((500, 300), axes=0), Case((600, 512), "rfft")],
    ),
    "n-D": Group(
        1.6,
        [
            *(Case(shape, axes=None) for shape in ((64, 64), (512, 512), (128, 128, 128))),
            Case((1080, 1920), "rfft", None),
        ],
        [Case((96, 96, 96), axes=None), Case((720, 1280), "rfft", None)],
    ),
    "cosine": Group(
        2.5,
        [
            Case(1024, "dct2"),
            Case(2048, "dct4"),
            Case((512, 512), "dct2", None),
            Case((4096, 8, 8), "dct2", (1, 2)),
        ],
        [Case(1500, "dct2"), Case(960, "dct4"), Case((1024, 16, 16), "dct2", (1, 2))],
    ),
}
