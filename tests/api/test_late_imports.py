"""A module that is imported on first use must not hang a thread, a child or a signal handler."""

import pytest

PAUSING = """
        import os, signal, sys, threading, warnings

        warnings.simplefilter("ignore", DeprecationWarning)
        signal.alarm(300)

        def on_imports(action):
            \"""The action comes before each module is run, while the module's lock is held.\"""

            def watch(event, arguments):
                if event == "exec" and getattr(arguments[0], "co_name", "") == "<module>":
                    action(arguments[0].co_filename)

            sys.addaudithook(watch)
"""
FIRST_USES = {
    "fuse": "fftgen.fuse(lambda x: np.fft.fft(x))(x)",
    "stream": "fftgen.plan_stft(16, dtype=float).stream()(x)",
    "median": "fftgen.scipy_signal.welch(x, nperseg=16, average='median')",
    "window": "fftgen.scipy_signal.resample(x, 32, window=('kaiser', 5.0))",
    "integers": "fftgen.convolve([1, 2], [3], exact=True)",
}


@pytest.mark.parametrize("use", FIRST_USES.values(), ids=FIRST_USES)
def test_a_child_that_is_forked_during_another_threads_import(python, use):
    python(
        script=PAUSING
        + f"""
        import queue, traceback
        from importlib.machinery import ExtensionFileLoader

        x, paused, names = np.arange(64.0), queue.Queue(), []

        def pause(name):
            # In a spread of the modules, as each fork takes a while. The wait is short where a
            # fork itself waits for the generator. No fork may fall into a compiled module's start.
            stack = [frame.f_code for frame, _ in traceback.walk_stack(sys._getframe())]
            is_compiled = ExtensionFileLoader.exec_module.__code__ in stack
            if threading.current_thread() is thread and not is_compiled:
                names.append(name)
                if len(names) in (1, 2, 4, 9, 30, 200):
                    paused.put(forked := threading.Event())
                    forked.wait(1 if fftgen._forking._locks.depth else 200)

        def work():
            {use}
            paused.put(None)

        thread = threading.Thread(target=work)
        on_imports(pause)
        thread.start()
        while forked := paused.get():
            if (child := os.fork()) == 0:
                signal.alarm(100)
                {use}
                os._exit(0)
            forked.set()
            assert os.waitpid(child, 0)[1] == 0, names[-1]
        assert names
        """
    )


def test_a_fork_at_each_line_with_which_another_thread_imports(python, tmp_path):
    """`wave` stands for a module of the standard library, which tries two optional packages."""
    (tmp_path / "wave.py").write_text(
        "import optional\ntry:\n    import absent.module\nexcept ImportError:\n    whole = True"
    )
    (tmp_path / "optional").mkdir()
    (tmp_path / "optional" / "__init__.py").write_text("import optional.part\nwhole = True")
    (tmp_path / "optional" / "part.py").write_text("whole = True")
    python(
        script=PAUSING
        + """
        import _imp, queue

        paused, lines = queue.Queue(), set()

        def use():
            import optional.part, wave

            assert wave.whole and optional.whole and optional.part.whole

        def pause(frame, *_):
            if not frame.f_code.co_filename.endswith(("_bootstrap>", "wave.py", "__init__.py")):
                return None
            line = frame.f_code, frame.f_lineno, max(_bootstrap._module_locks, default="")
            line += (len(_bootstrap._module_locks),)
            # Python makes a fork wait for its one global lock of imports.
            if line not in lines and not _imp.lock_held():
                lines.add(line)
                paused.put(forked := threading.Event())
                forked.wait()
            return pause

        def work():
            sys.settrace(pause)
            import wave

            sys.settrace(None)
            paused.put(None)

        _bootstrap = sys.modules["_frozen_importlib"]
        threading.Thread(target=work, daemon=True).start()
        while forked := paused.get():
            if (child := os.fork()) == 0:
                signal.alarm(20)
                use()
                os._exit(0)
            assert os.waitpid(child, 0)[1] == 0, [*_bootstrap._module_locks]
            forked.set()
        assert len(lines) > 100
        """,
        OPENBLAS_NUM_THREADS="1",
    )


def test_a_child_keeps_the_programs_own_module_that_another_thread_imports(python, tmp_path):
    (tmp_path / "own.py").write_text("import __main__\n__main__.begun.set()\n__main__.done.wait()")
    python(
        script=PAUSING
        + """
        begun, done = threading.Event(), threading.Event()
        threading.Thread(target=lambda: __import__("own"), daemon=True).start()
        begun.wait()
        if (child := os.fork()) == 0:
            os._exit("own" not in sys.modules)
        done.set()
        assert os.waitpid(child, 0)[1] == 0
        """
    )


@pytest.mark.parametrize("moment", ["call", "return"])
def test_a_child_finishes_the_compiled_module_of_numpy_fft(python, moment):
    python(
        script=PAUSING
        + f"""
        from importlib.machinery import ExtensionFileLoader

        begun, done = threading.Event(), threading.Event()

        def pause(frame, event, _):
            if frame.f_code is ExtensionFileLoader.exec_module.__code__ and event == "{moment}":
                if frame.f_locals["self"].name.startswith("numpy.fft."):
                    begun.set()
                    done.wait()

        threading.setprofile(pause)
        threading.Thread(target=lambda: fftgen.dct([1]), daemon=True).start()
        assert begun.wait(100)
        if (child := os.fork()) == 0:
            signal.alarm(100)
            assert fftgen.dct([1]) == 2 and np.fft.rfft([1, 2])[0] == 3
            os._exit(0)
        done.set()
        assert os.waitpid(child, 0)[1] == 0
        """
    )


def test_a_child_finishes_the_patch_that_another_thread_had_begun(python):
    python(
        script=PAUSING
        + """
        warnings.simplefilter("error", RuntimeWarning)
        begun, done = threading.Event(), threading.Event()
        original = np.fft.fft.__wrapped__.__code__

        def pause(frame, *_):
            if frame.f_code.co_name == "serve_numpy" and frame.f_locals["name"] == "rfft":
                begun.set()
                done.wait()

        threading.setprofile(pause)
        threading.Thread(target=fftgen.patch, daemon=True).start()
        assert begun.wait(100)
        if (child := os.fork()) == 0:
            fftgen.patch()  # It warns of functions that do not lead to fftgen.
            fftgen.unpatch()
            os._exit(np.fft.fft.__wrapped__.__code__ is not original)
        done.set()
        assert os.waitpid(child, 0)[1] == 0
        """
    )


def test_threads_make_their_different_first_calls_at_once(python):
    python(
        script=f"""
        import os, sys, threading
        from concurrent.futures import ThreadPoolExecutor

        sys.setswitchinterval(1e-6)
        uses = {[*FIRST_USES.values()][:3]} + ["fftgen.ntt([1, 2], 5)", "fftgen.algebra.DFT(2)"]
        uses += ["fftgen.plan(64, effort='quick').flops", "fftgen.convolve([1], [3], exact=True)"]
        x, start = np.arange(64.0), threading.Barrier(len(uses))
        for _ in range(4):
            if (child := os.fork()) == 0:
                with ThreadPoolExecutor(len(uses)) as pool:
                    [*pool.map(lambda use: (start.wait(), eval(use, globals())), uses)]
                os._exit(0)
            assert os.waitpid(child, 0)[1] == 0
        """,
        OPENBLAS_NUM_THREADS="1",
    )


def test_a_signal_handler_transforms_during_the_first_transform(python):
    python(
        script="""
        import signal, sys

        results = []
        signal.signal(signal.SIGUSR1, lambda *_: results.append(fftgen.fft([1, 1])[0]))
        # A handler runs between any two of the call's functions.
        sys.setprofile(lambda *_: signal.raise_signal(signal.SIGUSR1))
        y = fftgen.rfft([1, 2, 3], workers=-1)
        sys.setprofile(None)
        assert y[0] == 6 and set(results) == {2}
        """
    )


@pytest.mark.peers
@pytest.mark.parametrize("module", ["scipy.signal", "numba"])
def test_one_thread_imports_while_another_makes_its_first_patched_call(python, module):
    python(
        script=PAUSING
        + f"""
        import time

        fftgen.patch(signal=True)
        begun = threading.Event()

        def pause(name):
            if threading.current_thread() is thread and not begun.is_set():
                begun.set()
                time.sleep(1)

        def transform():
            import librosa

            assert librosa.stft(np.ones(512), n_fft=64, window=("kaiser", 5.0)).shape == (33, 33)

        thread = threading.Thread(target=lambda: __import__("{module}"))
        on_imports(pause)
        thread.start()
        begun.wait()
        transform()
        thread.join()
        """
    )
