import ctypes
import os
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import pytest

import fftgen
from fftgen._jit import libraries
from fftgen.errors import CompilerError, FftgenError


@pytest.fixture
def wanted(sandbox):
    """Makes requests that no other test in this process has made."""

    def request(number, source=None):
        text = source or f"int value(void) {{ return {number}; }}"
        return libraries.Order(f"{sandbox.root} {number}", lambda: text)

    return request


@pytest.fixture
def build(monkeypatch):
    """Counts the libraries that are compiled."""
    monkeypatch.setattr(libraries, "_build", spy := Mock(wraps=libraries._build))
    return spy


def call(library):
    return ctypes.CFUNCTYPE(ctypes.c_int)(library.address("value"))()


def test_each_recipe_is_compiled_once_and_shared(wanted, build):
    loaded = [libraries.load(wanted(n)) for n in (3, 1, 3, 2, 4)]
    assert [call(library) for library in loaded] == [3, 1, 3, 2, 4]
    assert libraries.load(wanted(1)) is loaded[1]
    assert build.call_count == 4
    with pytest.raises(FftgenError, match="absent"):
        loaded[0].address("absent")


def test_threads_that_want_the_same_library_share_one(wanted, build):
    with ThreadPoolExecutor(8) as pool:
        loaded = list(pool.map(lambda n: libraries.load(wanted(n % 2)), range(16)))
    assert [call(library) for library in loaded] == [0, 1] * 8
    assert build.call_count == 2


def test_errors_leave_the_loader_working(wanted):
    with pytest.raises(CompilerError, match="nonsense"):
        libraries.load(wanted(2, "nonsense"))
    with pytest.raises(CompilerError, match="nowhere"):
        libraries.load(wanted(3, "int nowhere(void); int value(void) { return nowhere(); }"))
    with pytest.raises(ZeroDivisionError):
        libraries.load(libraries.Order("raises", lambda: 1 / 0))
    assert [call(libraries.load(wanted(n))) for n in (2, 4)] == [2, 4]


def test_a_warm_start_runs_and_imports_nothing_heavy(sandbox):
    compiler = sandbox.script("counting", 'echo >> runs; exec cc "$@"')
    sandbox.compilations(1, FFTGEN_CC=compiler)
    (sandbox.root / "runs").unlink()
    code = """
        library = libraries.load(libraries.Order("returns 1", None))
        heavy = {"pycparser", "jinja2", "mpmath", "subprocess"}
        print(call(library), records.lookup("missing"), *heavy & sys.modules.keys())
    """
    assert sandbox.run(code, FFTGEN_CC=compiler) == ("1 None", "")
    assert not (sandbox.root / "runs").exists()


def test_a_warm_cache_needs_no_working_compiler(sandbox):
    sandbox.compilations(1)
    assert sandbox.compilations(1, PATH=sandbox.root) == 0
    assert sandbox.compilations(1, FFTGEN_CC="false") == 0
    errors = sandbox.start("values(1, 2)", PATH=sandbox.root).communicate()[1]
    assert errors.count("Traceback") == 1
    assert "CompilerError: No C compiler" in errors


def test_the_key_covers_compiler_flags_and_features(sandbox):
    launched = f"env {sandbox.compiler('true')}"
    sandbox.compilations(1, FFTGEN_CC=launched)
    sandbox.compiler("true upgraded")
    assert sandbox.compilations(1, FFTGEN_CC=launched) == 1
    for change in ("compiler.BASE_FLAGS += ('-g',)", "cpu.features = frozenset"):
        code = f"libraries.{change}; values(1); print(len(compiled))"
        assert sandbox.run(code, FFTGEN_CC=launched)[0] == "1"


def test_kernels_follow_the_code_and_templates_but_records_do_not(sandbox):
    package = sandbox.root / "installed" / "fftgen"
    shutil.copytree(Path(fftgen.__file__).parent, package)
    template = package / "templates" / "extra" / "new.c.j2"
    template.parent.mkdir(parents=True)
    template.write_text("one")
    sandbox.run("values(1); records.store('k', 5)", PYTHONPATH=package.parent)

    code = "values(1); print(len(compiled), records.lookup('k'))"
    os.utime(template, (0, 0))
    assert sandbox.run(code, PYTHONPATH=package.parent)[0] == "0 5"
    for changed in (template, package / "algebra" / "new.py"):
        changed.write_text("two")
        assert sandbox.run(code, PYTHONPATH=package.parent)[0] == "1 5"


def test_racing_processes_survive_the_death_of_one(sandbox):
    compiler = sandbox.compiler("echo $$ > started.$PPID; until [ -e go ]; do sleep 0.01; done")
    victim, *others = [sandbox.start("print(values(7))", FFTGEN_CC=compiler) for _ in range(4)]
    try:
        sandbox.wait_until(lambda: len(list(sandbox.root.glob("started.*"))) == 4)
        victim.kill()
        victim.wait()
    finally:
        (sandbox.root / "go").touch()
    assert [sandbox.finish(process) for process in others] == [("[7]", "")] * 3
    assert len(sandbox.files()) == 1
    assert sandbox.compilations(7, FFTGEN_CC=compiler) == 0


def test_ctrl_c_stops_the_compiler_and_breaks_nothing(sandbox):
    compiler = sandbox.compiler("[ -e pid ] || { echo $$ > new; mv new pid; sleep 600; }")
    code = """
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            values(1)
        except KeyboardInterrupt:
            print(os.listdir(os.environ["TMPDIR"]), values(1))
    """
    process = sandbox.start(code, FFTGEN_CC=compiler)
    sandbox.wait_until((sandbox.root / "pid").exists)
    process.send_signal(signal.SIGINT)
    assert sandbox.finish(process) == ("[] [1]", "")
    with pytest.raises(ProcessLookupError):
        os.kill(int((sandbox.root / "pid").read_text()), 0)


def test_fork_while_another_thread_compiles(sandbox):
    compiler = sandbox.compiler(
        '[ -n "$CHILD" ] || { touch started; until [ -e go ]; do sleep 0.01; done; }'
    )
    code = """
        import signal, threading
        thread = threading.Thread(target=lambda: print(values(1)))
        thread.start()
        wait_for("started")
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os.environ["CHILD"] = "yes"
            os._exit(values(1, 2) != [1, 2])
        print(os.waitpid(child, 0)[1])
        open("go", "w").close()
        thread.join()
    """
    assert sandbox.run(code, FFTGEN_CC=compiler)[0].split() == ["0", "[1]"]


def test_fork_while_another_thread_imports_its_generator(sandbox):
    (sandbox.root / "generator.py").write_text(
        "import time\nopen('importing', 'w').close()\ntime.sleep(0.2)\n"
        "SOURCE = 'int value(void) { return 1; }'\n"
    )
    code = """
        import signal, threading
        wanted = libraries.Order("generated", lambda: __import__("generator").SOURCE)
        threading.Thread(target=libraries.load, args=[wanted]).start()
        wait_for("importing")
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(call(libraries.load(wanted)) != 1)
        print(os.waitpid(child, 0)[1])
    """
    assert sandbox.run(code)[0] == "0"


def test_a_program_that_ignores_its_children(sandbox):
    code = "import signal; signal.signal(signal.SIGCHLD, signal.SIG_IGN); print(values(1))"
    assert sandbox.run(code) == ("[1]", "")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_only_referenced_and_recent_libraries_stay_loaded(sandbox):
    code = """
        libraries.KEPT_OPEN = 2
        held = libraries.load(request(0))
        values(1, 2, 3, 4, 5)
        with open("/proc/self/maps") as maps:
            mapped = {line.split()[4] for line in maps if "memfd:fftgen" in line}
        print(len(mapped), call(held), libraries.load(request(0)) is held)
    """
    assert sandbox.run(code) == ("3 0 True", "")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the file itself is mapped")
def test_a_loaded_library_needs_its_file_no_more(sandbox):
    """Cutting it short does what a deletion on another host of a network file system does."""
    sandbox.compilations(1)
    code = """
        library = libraries.load(request(1))
        for path in cache.folder().rglob("*.so"):
            os.truncate(path, 0)
        print(call(library))
    """
    assert sandbox.run(code) == ("1", "")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems take only text as a name")
@pytest.mark.parametrize("name", [b"caf\xe9", b"$LIB", b"${ORIGIN}", b"a 'b' \xc3\xa9"])
@pytest.mark.parametrize("copies", [True, False])
def test_folders_of_any_name(sandbox, name, copies):
    folder = sandbox.root / os.fsdecode(name)
    folder.mkdir(0o700)
    code = "" if copies else "sys.modules['fftgen._jit.libraries'].memory_file = lambda: '/'\n"
    code += "print(values(1, 2), len(compiled))"
    for compiled in (2, 0):
        printed = sandbox.run(code, FFTGEN_CACHE_DIR=folder, TMPDIR=folder)
        assert printed == (f"[1, 2] {compiled}", "")


@pytest.mark.parametrize("environment", [{"PATH": None}, {"CC": "g++"}], ids=["no PATH", "g++"])
def test_unusual_settings_of_the_compiler(sandbox, environment):
    if not shutil.which(environment.get("CC", "cc"), path=os.defpath):
        pytest.skip("it is not installed there")
    assert sandbox.compilations(1, **environment) == 1


@pytest.mark.peers
def test_compiling_in_the_thread_pool_of_gevent(sandbox):
    code = """
        from gevent import get_hub, monkey
        monkey.patch_all()
        print(get_hub().threadpool.apply(values, (1,)), values(2))
    """
    assert sandbox.run(code)[0] == "[1] [2]"
