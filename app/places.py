"""Where the app keeps things on this computer. ISOMYO_HOME moves them all under one folder."""

import os
from pathlib import Path

import platformdirs

APP_NAME = "isomyo"


def _place(name: str, usual: Path) -> Path:
    home = os.environ.get("ISOMYO_HOME")
    return Path(home) / name if home else usual


def sessions_folder() -> Path:
    return _place("sessions", platformdirs.user_documents_path() / APP_NAME)


def rigs_folder() -> Path:
    return _place("rigs", platformdirs.user_documents_path() / APP_NAME / "rigs")


def preferences_file() -> Path:
    return _place("config", platformdirs.user_config_path(APP_NAME, appauthor=False)) / "preferences.toml"


def protocols_folder() -> Path:
    return _place("protocols", platformdirs.user_documents_path() / APP_NAME / "protocols")


def monitors_file() -> Path:
    return _place("config", platformdirs.user_config_path(APP_NAME, appauthor=False)) / "monitors.json"


def last_setup_file() -> Path:
    return _place("config", platformdirs.user_config_path(APP_NAME, appauthor=False)) / "last_setup.json"


def log_file() -> Path:
    return _place("logs", platformdirs.user_log_path(APP_NAME, appauthor=False)) / "isomyo.log"


def cache_folder() -> Path:
    return _place("cache", platformdirs.user_cache_path(APP_NAME, appauthor=False))
