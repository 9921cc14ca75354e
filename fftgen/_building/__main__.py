"""The builder: `python fftgen/_building [--platform P] COMMAND`.

    extension TARGETS [PACKAGE]   build the extension into that copy of the package, or in place
    objects TARGETS FOLDER        write an archive of each target's passes, with their objects
    sources TARGETS FOLDER        the same with only their sources
    headers                       write those of the engine's headers that are generated

It runs before the extension exists, so it stands in for the package's `__init__`.
"""

import shutil
import sys
from pathlib import Path
from types import ModuleType

if "fftgen" not in sys.modules:
    sys.modules["fftgen"] = ModuleType("fftgen")
    sys.modules["fftgen"].__path__ = [str(Path(__file__).resolve().parents[1])]

if __name__ == "__main__":
    from fftgen._building import extension, objects, passes
    from fftgen._building.platforms import platform_named
    from fftgen._generator.catalogue.listing import generated_headers
    from fftgen.errors import FftgenError

    match sys.argv[1:]:
        case ["--platform", name, *command]:
            platform = platform_named(name)
        case command:
            platform = platform_named("")
    try:
        match command:
            case ["extension", names, *package]:
                extension.build(platform, names, *map(Path, package))
            case ["objects", names, folder]:
                targets = passes.targets_named(platform.spelled(names))
                targets = [each for each in targets if each.is_lean] or targets
                with objects.workshop(platform) as shop:
                    for archive in passes.pack(targets, shop.folder, shop):
                        shutil.copy(archive, folder)
            case ["sources", names, folder]:
                passes.pack(passes.targets_named(names), Path(folder), None)
            case ["headers"]:
                for path, text in generated_headers().items():
                    path.write_text(text)
            case _:
                sys.exit(__doc__)
    except (FftgenError, OSError) as error:
        sys.exit(str(error))
