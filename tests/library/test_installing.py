"""What `fftgen library` writes, and how programs find it."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from fftgen import _native
from fftgen._building.library import sources
from fftgen._building.library.installing import install
from fftgen._building.library.vendoring import write_sources
from fftgen._building.passes import targets_named
from fftgen._builtin.host import host_target
from fftgen._ir.target import TARGETS
from fftgen._tools.cli import main
from tests.engine.harness import WRAPPED
from tests.library.conftest import EXAMPLE, NATIVE, PRINTED
from tests.sampling import sampled

pytestmark = pytest.mark.xdist_group("library")

ARM = "aarch64-linux-gnu-gcc"
X86_32 = "i686-linux-gnu-gcc"
LOADERS = {
    ARM: ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"),
    # With its own C library: beside that of the system's /lib32, starting a thread never ends.
    X86_32: ("/usr/i686-linux-gnu/lib/ld-linux.so.2", "--library-path", "/usr/i686-linux-gnu/lib"),
}
PROJECT = f"""cmake_minimum_required(VERSION 3.13)
project(tone C)
{{}}
foreach(library fftgen static)
  add_executable(with_${{{{library}}}} {EXAMPLE})
  target_link_libraries(with_${{{{library}}}} fftgen::${{{{library}}}} m)
endforeach()
"""
PRINTS_PLAN = """#include <fftw3.h>
int main(void) { fftw_print_plan(fftw_plan_dft_1d(4096, 0, 0, FFTW_FORWARD, 0)); return 0; }
"""


def symbols(run, *arguments):
    return set(re.findall(r"(?m)^\w+ [A-Z] (\w+)", run("nm", "--defined-only", *arguments)))


def test_only_the_interface_is_exported(run, prefix):
    exported = symbols(run, "-D", prefix / "lib" / "libfftgen.so")
    header = (prefix / "include" / "fftgen" / "fftw3.h").read_text()
    declared = set(re.findall(r"(fftw[fl]?_(?!complex)\w+)(?:\(|\[\])", header))
    assert len(declared) > 200
    assert {name for name in exported if not re.match("[sdl]fftw_.*_$", name)} == declared
    assert not [
        n for n in symbols(run, prefix / "lib" / "libfftgen.a") - exported if "fftgen_" not in n
    ]


def test_it_needs_only_the_c_library(run, prefix):
    needed = re.findall(r"NEEDED.*\[(\w+)", run("readelf", "-d", prefix / "lib" / "libfftgen.so"))
    assert "libc" in needed and set(needed) <= {"libc", "libm", "libpthread", "ld"}


def test_dlclose_unloads_neither_the_library_nor_a_plugin_that_contains_it(run, prefix):
    library = prefix / "lib" / "libfftgen"
    flags = "-shared", "-fPIC", f"-I{prefix}/include/fftgen"
    run("cc", *flags, EXAMPLE, f"{library}.a", "-lm", "-pthread", "-o", "plugin.so")
    script = """import _ctypes, os, sys
for path in sys.argv[1:]:
    _ctypes.dlclose(_ctypes.dlopen(path))
    _ctypes.dlopen(path, os.RTLD_NOLOAD)
    print("loaded")"""
    assert run(sys.executable, "-c", script, "./plugin.so", f"{library}.so") == "loaded\n" * 2


def test_a_static_program_links_without_a_warning(run, prefix):
    flags = "-static", "-Wl,--fatal-warnings", f"-I{prefix}/include/fftgen"
    run("cc", *flags, EXAMPLE, prefix / "lib" / "libfftgen.a", "-lm", "-pthread")
    assert run("./a.out") == PRINTED


def test_a_program_that_was_built_for_fftw_switches_over(run, prefix, tmp_path):
    names = ("fftw_plan_dft_r2c_1d", "fftw_alloc_real", "fftw_alloc_complex", "fftw_execute")
    stubs = (f"void {name}(void) {{}}" for name in (*names, "fftw_destroy_plan", "fftw_free"))
    (tmp_path / "stub.c").write_text("\n".join(stubs))
    run("cc", "-shared", "-fPIC", "-Wl,-soname,libfftw3.so.3", "stub.c", "-o", "stub.so")
    run("cc", f"-I{prefix}/include/fftgen", EXAMPLE, "stub.so", "-lm")
    assert run("./a.out", LD_LIBRARY_PATH=prefix / "lib" / "fftgen") == PRINTED
    found = {path.name: path.resolve() for path in (prefix / "lib" / "fftgen").iterdir()}
    assert len(found) == 9 and set(found.values()) == {prefix / "lib" / "libfftgen.so.1"}


def test_the_texts_fit_the_room_that_a_program_has_for_fftws(run, prefix, tmp_path):
    """The linker gives it as much as the FFTW has that it is built with."""
    names = [f"fftw{letter}_{name}" for letter in sources.LETTERS for name in ("version", "cc")]
    (tmp_path / "stub.c").write_text("".join(f"const char {name}[12] = {{1}};" for name in names))
    printing = "".join(f"puts({name});" for name in names)
    (tmp_path / "main.c").write_text(f"#include <fftw3.h>\nint main(void) {{ {printing} }}")
    run("cc", "-shared", "-fPIC", "-Wl,-soname,libfftw3.so.3", "stub.c", "-o", "stub.so")
    run("cc", f"-I{prefix}/include/fftgen", "-fno-pie", "-no-pie", "main.c", "stub.so")
    printed = run("sh", "-c", "./a.out 2>&1", LD_LIBRARY_PATH=prefix / "lib" / "fftgen")
    assert printed == "fftw-3.3.10\nfftgen\n" * 3


def test_the_passes_suit_the_processor(run, prefix, tmp_path):
    (tmp_path / "plan.c").write_text(PRINTS_PLAN)
    run("cc", f"-I{prefix}/include/fftgen", "plan.c", prefix / "lib/libfftgen.a", "-lm", "-pthread")
    assert f"({host_target().name} " in run("./a.out")
    assert "(scalar " in run("./a.out", FFTGEN_TARGET="scalar")


@pytest.mark.cross
def test_an_older_processor_gets_its_own_passes(run, tmp_path):
    # As an earlier release left the prefix.
    (tmp_path / "lib" / "fftgen").mkdir(parents=True)
    (tmp_path / "lib" / "libfftgen.so").write_text("with no version")
    (tmp_path / "lib" / "fftgen" / "libfftw3.so.3").symlink_to("../libfftgen.so")
    assert main(["library", "--prefix", str(tmp_path)]) == 0
    assert (tmp_path / "lib" / "libfftgen.so").samefile(tmp_path / "lib" / "libfftgen.so.1")
    assert not [*tmp_path.glob("*/*fftw3*")]
    names = symbols(run, "lib/libfftgen.a")
    assert all(each.prefix("double") in names for each in targets_named("all"))
    (tmp_path / "plan.c").write_text(PRINTS_PLAN)
    run("cc", "-Iinclude/fftgen", "plan.c", "lib/libfftgen.a", "-lm", "-pthread")
    for processor, target in (("Nehalem", "sse2"), ("Haswell", "avx2")):
        printed = run("qemu-x86_64", "-cpu", processor, "a.out", FFTGEN_TARGET="avx512")
        assert f"({target} " in printed


@pytest.mark.cross
@pytest.mark.parametrize("compiler", ["gcc -std=c89", "clang -std=c11", "g++ -x c++"])
def test_the_header_suits_c_and_cpp(run, prefix, tmp_path, compiler):
    (tmp_path / "plan.c").write_text(PRINTS_PLAN)
    strict = "-Wall", "-Wextra", "-pedantic", "-Werror", f"-I{prefix}/include/fftgen"
    run(*compiler.split(), *strict, "plan.c", f"-L{prefix}/lib", "-lfftgen")


@pytest.mark.cross
def test_it_has_every_function_of_fftws_header(run, prefix):
    theirs = run("cc", "-E", "-P", "/usr/include/fftw3.h")
    declared = set(re.findall(r"\b(fftw[fl]?_(?!complex)\w+) ?(?:\((?!\*)|\[\])", theirs))
    assert len(declared) > 200
    assert declared <= symbols(run, "-D", prefix / "lib" / "libfftgen.so")


@pytest.mark.cross
def test_it_has_the_macros_of_fftws_header(run, prefix, tmp_path):
    def macros(folder):
        return dict(
            re.findall(r"#define (FFTW_\w+)(.*)", run("cc", "-E", "-dM", folder / "fftw3.h"))
        )

    theirs, ours = macros(Path("/usr/include")), macros(prefix / "include" / "fftgen")
    assert theirs.keys() - ours.keys() == {"FFTW_DEFINE_API", "FFTW_MANGLE_QUAD"}
    constants = {name: value for name, value in theirs.items() if value.startswith(" ")}
    assert len(constants) > 25 and constants.items() <= ours.items()


@pytest.mark.cross
def test_pkg_config_and_cmake_find_a_prefix_that_has_moved(run, prefix, tmp_path):
    moved = shutil.copytree(prefix, tmp_path / "moved on", symlinks=True)
    flags = run(
        "pkg-config", "--cflags", "--libs", "fftgen", PKG_CONFIG_PATH=moved / "lib/pkgconfig"
    )
    run("cc", EXAMPLE, *shlex.split(flags), "-lm")
    assert run("./a.out", LD_LIBRARY_PATH=moved / "lib") == PRINTED
    (tmp_path / "CMakeLists.txt").write_text(PROJECT.format("find_package(fftgen 0.1 REQUIRED)"))
    run("cmake", "-B", "build", f"-DCMAKE_PREFIX_PATH={moved}")
    run("cmake", "--build", "build")
    assert run("build/with_fftgen") == run("build/with_static") == PRINTED


@pytest.fixture(scope="module")
def vendored(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("vendored") / "the sources"
    if request.param == "scalar":
        write_sources(folder, [TARGETS["scalar"]], is_fftw=True)
    else:
        assert main(["library", "--prefix", str(folder), "--source", "--as-fftw"]) == 0
    return folder


@pytest.mark.cross
@pytest.mark.parametrize(
    ("vendored", "compiler"),
    sampled(
        [("scalar", ARM), ("scalar", X86_32), ("all", ARM), ("all", "gcc"), ("all", "clang")],
        ("scalar", ARM),
        ("scalar", X86_32),
        ("all", "gcc"),
    ),
    indirect=["vendored"],
)
def test_the_sources_build_the_same(run, prefix, vendored, tmp_path, compiler):
    loader = LOADERS.get(compiler, ())
    (tmp_path / "CMakeLists.txt").write_text(PROJECT.format(f'add_subdirectory("{vendored}" fft)'))
    options = f"-DCMAKE_C_COMPILER={compiler}", "-DCMAKE_C_FLAGS=-ffinite-math-only -Wall -Werror"
    run("cmake", "-B", "build", *options, "-DCMAKE_INSTALL_PREFIX=installed")
    run("cmake", "--build", "build", "--parallel", "2", "--target", "install")
    assert run(*loader, "build/with_fftgen") == run(*loader, "build/with_static") == PRINTED
    installed = tmp_path / "installed"
    paths = [{path.relative_to(each) for path in each.rglob("*")} for each in (prefix, installed)]
    assert paths[0] == paths[1]
    shared = (each / "lib" / "libfftgen.so" for each in (prefix, installed))
    assert set.__eq__(*(symbols(run, "-D", path) for path in shared))
    wrapping = (f"-Wl,--wrap={name}" for name in WRAPPED)
    library = "-Iinstalled/include/fftgen", "installed/lib/libfftgen.a", "-lm", "-pthread"
    run(compiler, "-O1", NATIVE / "promises.c", *library, *wrapping)
    assert run(*loader, "./a.out") == "kept\n"
    library = (
        "-Iinstalled/include",
        "-Linstalled/lib",
        "-Wl,-rpath,installed/lib",
        "-lfftw3l",
        "-lm",
    )
    run(compiler, NATIVE / "widths.c", *library)
    assert run(*loader, "./a.out") == "right\n"
    assert "MIT" in (vendored / "LICENSE").read_text()

    # It may be installed over itself, but not over FFTW.
    run("cmake", "--install", "build")
    for path in (tmp_path / "theirs" / name for name in ("include/fftw3.h", "lib/libfftw3f.so")):
        path.parent.mkdir(parents=True)
        path.write_text("theirs") if path.suffix == ".h" else path.symlink_to("libfftw3f.so.3")
        with pytest.raises(AssertionError, match=rf"{path.name}\s+exists"):
            run("cmake", "--install", "build", "--prefix", "theirs")
        assert [*(tmp_path / "theirs").glob("*/*")] == [path]
        path.unlink()


@pytest.mark.cross
@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_sources_have_no_warnings(run, tmp_path, compiler):
    texts = sources.texts()
    for path, text in texts.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    own = (path for path in texts if path.startswith("src/library") and path.endswith(".c"))
    folders = (f"-I{folder}" for folder in sources.FOLDERS)
    run(compiler, "-O2", "-Wall", "-Wextra", "-Werror", *folders, "-c", *own)


@pytest.mark.parametrize(
    ("path", "options"),
    [("lib/fftgen/libfftw3.so.3", []), ("CMakeLists.txt", ["--source"]), ("src/a.c", ["--source"])],
)
def test_a_users_file_is_not_overwritten(tmp_path, capsys, path, options):
    (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / path).write_text("mine")
    assert main(["library", "--prefix", str(tmp_path), *options]) == 1
    assert "fftgen did not" in capsys.readouterr().err
    assert [each.read_text() for each in tmp_path.rglob("*") if each.is_file()] == ["mine"]


def test_what_is_installed_is_not_generated_again(tmp_path, monkeypatch):
    monkeypatch.setattr("fftgen._building.stamps.run_builder", None)
    built = _native.built_targets()
    install(tmp_path / "prefix", ",".join(built))
    write_sources(tmp_path / "sources", [TARGETS[name] for name in built])
    assert {path.name.split("-")[0] for path in tmp_path.glob("sources/src/passes/*")} == {*built}


def test_a_prefix_has_to_be_a_folder(capsys):
    assert main(["library", "--prefix", __file__]) == main(["library", "--prefix", ""]) == 2
    assert "must be a folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ([], 1, "binutils"),
        (["--platform", "macosx_arm64"], 1, "pip install ziglang"),
        (["--platform", "macosx_arm64", "--source"], 2, "takes no --platform"),
    ],
)
def test_a_system_that_cannot_build_it_is_told_what_to_do(
    monkeypatch, tmp_path, capsys, options, status, message
):
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    monkeypatch.setattr("fftgen._jit.compiler.find_zig", lambda: None)
    assert main(["library", "--prefix", str(tmp_path), *options]) == status
    assert message in capsys.readouterr().err
