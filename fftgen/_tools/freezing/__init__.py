"""The hook with which PyInstaller finds what fftgen loads by name."""

import os


def hook_folders() -> list[str]:
    return [os.path.dirname(__file__)]
