"""`ShortTimeFFT`, which is made when it is first asked for, since it needs SciPy."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

from fftgen._api.signal import short_time
from fftgen._api.signal.unserved import Unserved, scipy_signal

_Base: Any = scipy_signal("ShortTimeFFT").ShortTimeFFT


def _or_inherited(ours: Callable[..., Any]) -> Callable[..., Any]:
    inherited = getattr(_Base, ours.__name__)

    @wraps(inherited)
    def either(*args: Any, **kwargs: Any) -> Any:
        with suppress(Unserved, TypeError, ValueError, LookupError):  # SciPy says what is wrong.
            return ours(*args, **kwargs)
        return inherited(*args, **kwargs)

    return either


class ShortTimeFFT(_Base):  # type: ignore[misc]
    """SciPy's class, whose `stft`, `stft_detrend`, `spectrogram` and `istft` run on fftgen."""

    __module__ = "fftgen.scipy_signal"

    stft_detrend = _or_inherited(short_time.stft_detrend)
    spectrogram = _or_inherited(short_time.spectrogram)
    istft = _or_inherited(short_time.istft)
