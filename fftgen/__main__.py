"""`python -m fftgen`."""

from fftgen._tools.cli import main

raise SystemExit(main())
