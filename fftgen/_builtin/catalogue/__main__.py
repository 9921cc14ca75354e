"""Build the built-in passes: `python fftgen/_builtin/catalogue TARGETS FOLDER [OPTION]`.

The folder gets their shared libraries, which may be `--stamped`, or else their `--objects` or their
`--sources`. With the one argument `jobs`, it writes the planner's jobs.h instead.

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
    from fftgen._builtin.catalogue import building
    from fftgen.errors import FftgenError
    from fftgen.runtime import stamps

    names, path, *options = sys.argv[1:]
    folder, objects = Path(path), Path(stamps.ROOT, "build", "passes")
    try:
        targets = building.targets_named(names)
        folder.mkdir(parents=True, exist_ok=True)
        if options == ["--sources"]:
            building.write_sources(targets, folder)
        elif options == ["--objects"]:
            # A checkout has them from its own build. An installation is not written to.
            is_built = Path(stamps.ROOT, "fftgen", "runtime", "passes", stamps.NAME).exists()
            building.copy_objects(targets, folder, objects if is_built else folder / "build")
        else:
            building.build(targets, folder, objects, bool(options))
    except (FftgenError, OSError) as error:
        sys.exit(str(error))
