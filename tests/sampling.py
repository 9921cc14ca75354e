"""Dividing a test's cases between `make test` and `make sweep`."""

import pytest


def sampled(cases, *quick):
    """The parameters of all the cases, of which only `quick` run outside the sweep."""
    assert all(case in cases for case in quick)
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]),
            marks=() if case in quick else pytest.mark.slow,
        )
        for case in cases
    ]
