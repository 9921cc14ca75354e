"""Random programs on NumPy, with views, updates in place, state, branches, loops and exceptions.

A program is written line by line, and each line is tried, so that most of them are valid. An exact
program has only operations that round as NumPy's do. The others are well conditioned.
"""

import copy
import random
import warnings
from types import SimpleNamespace

import numpy as np
import scipy.fft

SHAPES = [
    (5000,),
    (40000,),
    (70, 130),
    (300, 97),
    (64, 256),
    (3, 84, 66),
    (90, 62, 3),
    (2, 3, 41, 70),
    # Here one axis can be taken for another.
    (200, 200),
    (34, 34, 34),
    (12, 12, 12, 12),
]


def arguments_of(seed, is_exact):
    rng = np.random.default_rng(seed)
    shape = SHAPES[rng.integers(len(SHAPES))]
    dtypes = ["f8", "c16", "f4", "c8", "i4", "u1", "?", "i8"] if is_exact else ["f8", "c16"]

    def array(shape):
        dtype = np.dtype(dtypes[int(len(dtypes) * rng.random() ** 2)])
        x = rng.standard_normal((2, *shape)) * (1 if dtype.kind in "fc" else 3)
        if is_exact and dtype.kind == "f" and rng.random() < 0.4:
            x.flat[rng.integers(x.size, size=12)] = [0, -0.0, np.inf, np.nan, 1e38, -1e-30] * 2
        x = (
            x[0] + 1j * x[1] if dtype.kind == "c" else abs(x[0]) if dtype.kind == "u" else x[0]
        ).astype(dtype)
        return np.asfortranarray(x) if rng.random() < 0.2 else x

    a, b, c = array(shape), array(shape), array(shape[-1:])
    return [
        a,
        b,
        c,
        a[::-1] if rng.random() < 0.3 else array(shape),
        SimpleNamespace(u=array(shape), log=[]),
    ]


class Writer:
    def __init__(self, seed, is_exact):
        self.random, self.is_exact = random.Random(seed), is_exact
        self.values = dict(zip("abcds", arguments_of(seed, is_exact)), np=np, scipy=scipy)
        self.names, self.pick = [*"abcd", "s.u"], self.random.choice
        self.has_only_rows = not any(self.value(each).flags.fnc for each in self.names)

    def name(self):
        return self.names[-1 - int(len(self.names) * self.random.random() ** 3)]

    def value(self, text):
        return eval(text, self.values)

    def partner(self, x):
        shape = self.value(x).shape
        others = [n for n in self.names if self.value(n).shape in (shape, shape[-1:])]
        return self.pick(
            [*others * 2, x, f"{x}[::-1]", f"{x}[:1]", f"{x}[..., -1:]", self.scalar()]
        )

    def scalar(self):
        more = ["0", "-0.0", "True", "np.float32(3)", "1e30", "300"] * self.is_exact
        return self.pick(["2", "0.5", "-1.25", "1j", "np.float64(0.75)", *more])

    def axis(self, x):
        return self.random.randrange(self.value(x).ndim)

    def is_cube(self, x):
        """Only then is it safe to mix up its axes, which could else broadcast to a huge shape."""
        return len({*self.value(x).shape}) == 1

    def index(self, x):
        def along(n):
            start = self.random.randrange(n // 2 + 1)
            return self.pick(
                [
                    ":",
                    ":",
                    ":",
                    "1:",
                    ":-1",
                    "::2",
                    "::-1",
                    f"{start}:{start + n // 2 + 1}",
                    str(start % n),
                ]
            )

        return ", ".join(map(along, self.value(x).shape)) + ", ..."

    def view(self, x):
        return self.pick(
            [
                f"{x}[{self.index(x)}]",
                f"{x}[{self.index(x)}]",
                *(f"{x}.{each}" for each in ("T", "real", "imag", "reshape(-1)", "reshape(2, -1)")),
                f"{x}[None]",
                f"np.moveaxis({x}, 0, -1)",
                f"np.broadcast_to({x}[:1], {x}.shape)",
                f"np.lib.stride_tricks.sliding_window_view({x}, 8, -1)[..., ::6, :]",
            ]
        )

    def rearranged(self, x):
        k, y = self.axis(x), self.partner(x)
        widths = [(self.pick([0, 0, 3]), self.pick([0, 5, 40])) for _ in self.value(x).shape]
        return self.pick(
            [
                f"np.roll({x}, {self.random.randrange(-9, 9)}, {k})",
                f"np.fft.{self.pick(['', 'i'])}fftshift({x})",
                f"np.pad({x}, {widths})",
                f"np.pad({x}, 2, {self.pick(['edge', 'reflect', 'wrap'])!r})",
                f"np.concatenate([{x}, {y}], {k})",
                f"np.stack([{x}, {y}], {k})",
                f"np.array([{x}, {y}])",
                f"np.diff({x}, axis={k})",
                *(f"{x}.copy()", f"np.zeros_like({x})", f"np.zeros({x}.shape, {x}.dtype)"),
                f"np.full_like({x}, 2)",
            ]
        )

    def arithmetic(self, x):
        y = self.partner(x)
        usual = [
            f"{x} + {y}",
            f"{y} - {x}",
            f"-{x}",
            f"{x} * {self.scalar()}",
            f"{x}.conj()",
            f"{x} / 3",
        ]
        if not self.is_exact:
            k = self.axis(x)
            return self.pick(
                [
                    *usual,
                    *(
                        f"{x} * np.cos(np.real({y}))",
                        f"{x} / (1 + abs({y}) ** 2)",
                        f"np.exp(1j * {x}.real)",
                    ),
                    *(f"{x}.mean({k})", f"{x} - {x}.mean({k}, keepdims=True)", f"{x} + {x}.std()"),
                    f"{x}.std({k})",
                    *[f"{x}.mean(0) + {x}.std(-1)", f"{x} + {x}.T"] * self.is_cube(x),
                    f"{x} / (1 + np.linalg.norm({x}))",
                    f"np.einsum('i...,i...->...', {x}, np.cos({x}.real)) / len({x})",
                    f"np.cross({x}, np.cos({x}.real[::-1]), axis={k})",
                ]
            )
        k, dtype = self.axis(x), self.pick(["f4", "f8", "c8", "c16", "i2", "?"])
        # Its terms are added in NumPy's order, unless an array in the same loop lies otherwise.
        column_sum = (
            f"({x} * 1).real.sum(0) if {x}.flags.c_contiguous and {x}[0].size > 64 else {x}"
        )
        return self.pick(
            [
                *usual,
                *(
                    f"{x}.real * {y}",
                    f"{x} / {y}",
                    f"{x}.real ** 2",
                    f"np.sqrt({x}.real)",
                    f"{x} % 3",
                ),
                *(f"{x}.real > 0", f"np.where({x}.real < 1, {x}, {y})", f"{x}.astype({dtype!r})"),
                *(f"np.clip({x}.real, -1, 1)", f"np.floor({x}.real)", f"({x}.real + 1).max({k})"),
                *(f"({x} == {y}).sum({k})", f"np.isnan({x}).any({k})", f"np.cumsum({x}.real, {k})"),
                *[f"{x}.T - {y}", f"{x}[0][..., None] + {x}"] * self.is_cube(x),
                *[f"{x} - {x}.diagonal()[..., None]"] * self.is_cube(x),
                *[column_sum] * self.has_only_rows,
            ]
        )

    def transform(self, x):
        shape, k = self.value(x).shape, self.axis(x)
        axes = self.random.sample(range(len(shape)), self.random.randint(1, min(3, len(shape))))
        sizes = [self.pick([shape[j], shape[j], shape[j] + 7, shape[j] // 2 + 2]) for j in axes]
        library, options = self.pick(["np", "scipy"]), f"{sizes}, {axes}, norm='ortho'"
        return self.pick(
            [
                *(f"{library}.fft.{name}({x}, {options})" for name in ("fftn", "ifftn", "irfftn")),
                f"{library}.fft.rfftn({x}.real, {options})",
                f"{library}.fft.fft({x}, axis={k}) / {shape[k] ** 0.5}",
                f"{library}.fft.ifft2({x}, norm='ortho')",
                f"{library}.fft.hfft({x}, axis={k}, norm='ortho')",
                f"scipy.fft.dctn({x}, {self.pick([2, 3, 4])}, {options})",
            ]
        )

    def expression(self, x):
        makers = [self.view, self.rearranged, self.arithmetic, self.arithmetic]
        return self.pick(makers + [self.transform] * 2 * (not self.is_exact))(x)

    def statement(self, new):
        x = self.name()
        y, part, operator = (
            self.partner(x),
            self.index(x),
            self.pick("+-*" if self.is_exact else "+-"),
        )
        if self.random.random() < 0.6:
            return f"{new} = {self.expression(x)}"
        both_ways = (
            f"t = {x}.real * 2; {new} = t.max(0) + (t - t.max(-1)[..., None]).max(-1); del t"
        )
        exact = [
            f"{x}[{x}.real > 1] = 0",
            f"if {x}.real.flat[0] > 0: {x} = -{x}",
            f"s.log.append(float(({x} != 0).sum()))",
            f"try: {x} = {self.expression(x)}; {x} + np.ones(7)\nexcept ValueError: s.log += [7]",
        ]
        return self.pick(
            [
                f"{x} {operator}= {y}",
                f"{x}[{part}] {operator}= {self.scalar()}",
                f"{x}[{part}] = ({self.arithmetic(x)})[{part}]",
                f"{x}[1:] {operator}= {x}[:-1]",
                f"{x} {operator}= {self.arithmetic(x)}",
                f"{x}[{(self.pick([0, -1]),) * self.value(x).ndim}] = {self.scalar()}",
                f"np.add({x}, {y}, out={x})",
                f"{new} = np.zeros([n + 9 for n in {x}.shape], {x}.dtype); "
                f"{new}[tuple([slice(4, n + 4) for n in {x}.shape])] = {x}",
                # Only an array that is dead by the end can be a temporary.
                f"w = {x} * 2; {new} = w + w[::-1]; w[...] = 0; w[1:] = {x}[1:]; "
                f"{x} = w[: len(w) // 2 + 1] * 2; del w",
                f"t = np.roll({x}[1:], 1, 0); w = {x} * 2; {new} = w + 1; "
                f"w[...] = 0; w[1:] = t; {x} = w * 2; del t, w",
                *[both_ways] * self.is_cube(x),
                f"{x} = {self.expression(x)}",
                f"{x} = {self.expression(x)}",
                f"s.u = {self.expression(x)}",
                f"for k in range({self.pick([2, 30])}): {x} = ({x} + np.roll({x}, k, -1)) * 0.5",
                *exact * self.is_exact,
            ]
        )

    def source(self, length):
        lines = []
        while len(lines) < length:
            new, before = f"v{len(lines)}", self.values
            line = self.statement(new)
            self.values = dict(before, s=copy.copy(before["s"]))
            try:
                with warnings.catch_warnings(action="ignore"):
                    exec(line, self.values)
            except (ValueError, TypeError, IndexError, OverflowError):
                self.values = before
                continue
            names = [*self.names, new] if new in self.values else self.names
            if all(
                type(x := self.value(n)) is np.ndarray and x.ndim and 0 < x.size < 200_000
                for n in names
            ):
                self.names = names
                self.has_only_rows &= not any(word in line for word in (".T", "moveaxis"))
                lines.append(line.replace("\n", "\n    "))
            elif "[" not in line.partition("=")[0] and " = " in line:
                self.values = before
        results = ", ".join({self.name(): None for _ in range(self.pick([1, 1, 3]))})
        return "\n    ".join(["def program(a, b, c, d, s):", *lines, f"return {results},\n"])


def program_of(seed, is_exact):
    """The function, and its text."""
    source = Writer(seed, is_exact).source(3 + seed % 12)
    exec(compile(source, f"<program {seed}>", "exec"), namespace := {"np": np, "scipy": scipy})
    return namespace["program"], source
