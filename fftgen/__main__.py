"""`python -m fftgen`."""

from fftgen._cli import main

raise SystemExit(main())
