"""Build the built-in passes: `python fftgen/_builtin/catalogue TARGETS FOLDER [--stamped]`.

With the argument `jobs`, it writes the planner's jobs.h instead.

It runs before the package's extension exists, so it stands in for the package's `__init__`.
"""

import sys
from pathlib import Path
from types import ModuleType

if "fftgen" not in sys.modules:
    sys.modules["fftgen"] = ModuleType("fftgen")
    sys.modules["fftgen"].__path__ = [str(Path(__file__).resolve().parents[2])]

if __name__ == "__main__" and sys.argv[1:] == ["jobs"]:
    from fftgen._builtin.catalogue.listing import JOBS, source_of_jobs

    JOBS.write_text(source_of_jobs())
elif __name__ == "__main__":
    from fftgen._builtin.catalogue.building import build, targets_named
    from fftgen.errors import FftgenError
    from fftgen.runtime.stamps import ROOT

    names, folder, *options = sys.argv[1:]
    try:
        build(targets_named(names), Path(folder), Path(ROOT, "build", "passes"), bool(options))
    except (FftgenError, OSError) as error:
        sys.exit(str(error))
