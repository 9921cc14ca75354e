import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from fftgen._jit import cache, unix

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="gives a file away")


def entry(number, kind=cache.KERNELS):
    return cache.Entry(kind, "c" * 32, f"{number:032x}")


def check_falls_back(sandbox, cause, **options):
    """Kernels and records work, and there is one warning, which names the cause."""
    code = "records.store('k', 5); print(values(1), values(2), records.lookup('k'))"
    output, errors = sandbox.run(code, **options)
    assert output == "[1] [2] 5"
    assert errors.count("RuntimeWarning: ") == 1
    assert cause in errors
    assert "FFTGEN_CACHE_DIR" in errors
    assert not list(sandbox.temporary.iterdir())


def mounted(options, *folders):
    """A command prefix under which the folders are file systems that only that command sees."""
    mounts = ""
    for folder in folders:
        folder.mkdir(exist_ok=True)
        mounts += f'mount -t tmpfs -o mode=700,{options} tmpfs "{folder}" && '
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", mounts + 'exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("private mounts are not allowed here")
    return prefix


def test_default_folder(sandbox, monkeypatch):
    monkeypatch.delenv("FFTGEN_CACHE_DIR")
    monkeypatch.setenv("HOME", "/home/ada")
    monkeypatch.setenv("XDG_CACHE_HOME", "relative/so/ignored")
    caches = "Library/Caches" if sys.platform == "darwin" else ".cache"
    assert cache.folder() == Path("/home/ada", caches, "fftgen")
    monkeypatch.setenv("XDG_CACHE_HOME", "/scratch")
    assert cache.folder() == Path("/scratch/fftgen")


def test_a_permissive_umask_does_not_open_the_cache(sandbox):
    assert sandbox.run("os.umask(0); print(values(1), cache.problem())") == ("[1] None", "")
    assert sandbox.compilations(1) == 0


def test_awkward_folder_names(sandbox):
    folder = sandbox.root / """it's "é" $HOME; 中"""
    folder.mkdir(mode=0o700)
    assert sandbox.compilations(1, FFTGEN_CACHE_DIR=folder, TMPDIR=folder) == 1
    assert sandbox.compilations(1, FFTGEN_CACHE_DIR=folder) == 0


def test_damaged_kernels_are_rebuilt(sandbox):
    assert sandbox.compilations(*range(6)) == 6
    empty, truncated, flipped, extended, misnamed, sound = sandbox.files()
    empty.write_bytes(b"")
    truncated.write_bytes(truncated.read_bytes()[:3000])
    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    extended.write_bytes(extended.read_bytes() + b"\0")
    misnamed.write_bytes(sound.read_bytes())
    assert sandbox.compilations(*range(6)) == 5
    assert sandbox.compilations(*range(6)) == 0


@pytest.mark.parametrize("make", [os.mkfifo, lambda path: os.symlink("/dev/zero", path)])
def test_a_special_file_in_the_place_of_a_kernel_is_replaced(sandbox, make):
    assert sandbox.compilations(1) == 1
    (path,) = sandbox.files()
    path.unlink()
    make(path)
    assert [sandbox.compilations(1), sandbox.compilations(1)] == [1, 0]


def test_a_writer_killed_part_way_publishes_nothing(sandbox):
    # The file size limit lets half of the entry through, and its signal ends the process.
    writer = sandbox.start("""
        import resource, signal
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
        cache.write(cache.Entry(cache.KERNELS, "c" * 32, "0" * 32), bytes(1000))
    """)
    assert writer.wait() < 0
    assert [path.suffix for path in sandbox.files()] == [".part"]
    assert cache.read(entry(0)) is None
    assert cache.clear() == 500


def test_least_recently_used_kernels_go_first(sandbox, monkeypatch):
    monkeypatch.setenv("FFTGEN_CACHE_BYTES", "4500")
    cache.write(entry(0, cache.RECORDS), b"old")
    os.utime(entry(0, cache.RECORDS).path(), (0, 0))
    for number in range(4):
        cache.write(entry(number), bytes(1000))
        os.utime(entry(number).path(), (number + 1, number + 1))
    assert cache.read(entry(0)) == bytes(1000)
    for number in (4, 5):
        cache.write(entry(number), bytes(1000))
    assert [number for number in range(6) if cache.read(entry(number))] == [0, 3, 4, 5]
    assert cache.read(entry(0, cache.RECORDS)) == b"old"


def test_the_limit_holds_at_every_write(sandbox, monkeypatch):
    monkeypatch.setenv("FFTGEN_CACHE_BYTES", "20000")
    cache.write(entry(0, cache.EntryKind("kernels-v0", ".so")), bytes(15000))
    for number in range(150):
        cache.write(entry(number), bytes(200))
        assert cache.size() <= 20000
    assert cache.size() > 18000


def test_a_wrong_limit_is_ignored(monkeypatch):
    monkeypatch.setenv("FFTGEN_CACHE_BYTES", "plenty")
    with pytest.warns(RuntimeWarning, match="plenty"):
        assert cache.limit() == cache.DEFAULT_LIMIT


def test_clear_deletes_only_its_own(sandbox):
    cache.write(entry(1), bytes(100))
    cache.write(entry(1, cache.RECORDS), bytes(10))
    kernel, record = sandbox.files()
    elsewhere = sandbox.cache / "project" / kernel.parent.name
    elsewhere.mkdir(parents=True)
    (sandbox.cache / "kernels-v7").symlink_to(elsewhere.parent)
    mine = [sandbox.cache / kernel.name, kernel.parent / "mine.so", elsewhere / kernel.name]
    for path in mine:
        path.write_text("mine")

    kernel_bytes, record_bytes = kernel.stat().st_size, record.stat().st_size
    assert cache.size() == kernel_bytes + record_bytes
    assert cache.clear() == kernel_bytes
    assert record.exists()
    assert cache.clear(records=True) == record_bytes
    assert cache.size() == 0
    assert all(path.exists() for path in mine)


def test_looking_at_a_missing_folder_does_not_create_it(sandbox):
    assert (cache.size(), cache.clear(), cache.problem()) == (0, 0, None)
    assert not sandbox.cache.exists()


@pytest.mark.parametrize("depth", range(4), ids=["file", "compiler", "kind", "folder"])
def test_nothing_is_read_that_others_can_write(sandbox, depth):
    cache.write(entry(1), b"content")
    (file,) = sandbox.files()
    path = [file, *file.parents][depth]
    path.chmod(path.stat().st_mode | 0o002)
    assert cache.read(entry(1)) is None


@as_root
@pytest.mark.parametrize(("owner", "mode"), [((4321, 0), 0o755), ((0, 4321), 0o775)])
def test_another_owner_or_a_shared_group(sandbox, owner, mode):
    cache.write(entry(1), b"content")
    os.chown(sandbox.cache, *owner)
    sandbox.cache.chmod(mode)
    assert cache.read(entry(1)) is None
    assert "user" in cache.problem()


@pytest.mark.parametrize(
    ("group", "members", "trusted"),
    [("ada", [], True), ("ada", ["bob"], False), ("staff", [], False)],
)
def test_only_a_personal_group_may_write(monkeypatch, group, members, trusted):
    monkeypatch.setattr("pwd.getpwuid", lambda _: SimpleNamespace(pw_name="ada"))
    monkeypatch.setattr("grp.getgrgid", lambda _: SimpleNamespace(gr_name=group, gr_mem=members))
    assert unix._is_personal_group(1000) == trusted


def test_a_folder_open_to_all_is_left_alone(sandbox):
    sandbox.compilations(1)
    before = sandbox.files()
    sandbox.cache.chmod(0o1777)
    check_falls_back(sandbox, "other users can write")
    assert sandbox.run("values(1); print(len(compiled))")[0] == "1"
    assert sandbox.files() == before


def test_a_home_that_cannot_be_created(sandbox):
    home = sandbox.script("home", "") / "ada"
    check_falls_back(sandbox, "ada", FFTGEN_CACHE_DIR=None, XDG_CACHE_HOME=None, HOME=home)


@pytest.mark.parametrize(
    ("options", "cause"), [("ro", "read-only"), ("size=4k", "full"), ("noexec", "noexec")]
)
def test_unusable_mounts(sandbox, options, cause):
    check_falls_back(sandbox, cause, through=mounted(options, sandbox.cache))


def test_a_noexec_temporary_folder_does_no_harm(sandbox):
    assert sandbox.compilations(1, through=mounted("noexec", sandbox.temporary)) == 1


def test_nowhere_to_run_code_from(sandbox):
    process = sandbox.start(
        "values(1)", through=mounted("noexec", sandbox.cache, sandbox.temporary)
    )
    assert "it is on a noexec mount" in process.communicate()[1].splitlines()[-1]


def test_a_read_only_warm_cache_is_used(sandbox):
    sandbox.compilations(1)
    for path in [sandbox.cache, *sandbox.cache.rglob("*")]:
        path.chmod(0o555)
    assert sandbox.compilations(1) == 0
