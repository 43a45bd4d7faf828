"""Runs `forewave run`, which starts Snakemake with Forewave's workflow, presets and profiles."""

import json
import os
import re
import sys
from pathlib import Path

from forewave.commands.options import find_configfile, read_configfile, user_settings
from forewave.config.schema import nest
from forewave.errors import InputError
from forewave.home import HOME, PRESETS, PROFILES

_SETS_CORES = re.compile(r"-[a-z]*[cje](\d*|all)|--(cores|jobs|profile|executor)")


def main(arguments: list[str]) -> None:
    """Replace this process with Snakemake, running the workflow with these arguments."""
    command = [sys.executable, "-m", "snakemake", *snakemake_arguments(arguments)]
    os.execv(sys.executable, command)


def snakemake_arguments(arguments: list[str]) -> list[str]:
    """Translate the arguments of `forewave run` into Snakemake's.

    It resolves presets, config files, profiles and dotted `--config` keys, and adds the Snakefile
    and the default profile. All cores are used unless an argument says otherwise.
    """
    words = [
        word
        for argument in arguments
        for word in (argument.split("=", 1) if _is_ours(argument.split("=")[0]) else [argument])
    ]
    passed, presets, files, option = [], [], [], ""
    for word in words:
        if word.startswith("-"):
            option = word
            passed += [word] * (word == "--profile" or not _is_ours(word))
        elif option == "--preset":
            if word not in PRESETS:
                raise InputError(f"There is no preset {word!r}. Choose from {', '.join(PRESETS)}.")
            presets, option = [str(HOME / PRESETS[word])], ""
        elif option in ("--configfile", "--configfiles"):
            files.append(_checked(word))
        elif option == "--profile":
            passed, option = [*passed, _profile(word)], ""
        elif option in ("--config", "-C") and "." in word.partition("=")[0]:
            passed.append(_nested(word))
        else:
            passed.append(word)
    if _is_ours(words[-1] if words else ""):
        raise InputError(f"{words[-1]} needs a value. See `forewave run --help`.")
    has_cores = any(_SETS_CORES.fullmatch(word.split("=")[0]) for word in words)
    cores = [] if has_cores else ["--cores", "all"]
    files = ["--configfile", *presets, *files] if presets or files else []
    ours = [
        "--snakefile",
        HOME / "workflow/Snakefile",
        "--workflow-profile",
        HOME / "profiles/default",
    ]
    return [*files, *map(str, ours), *cores, *passed]


def _is_ours(option: str) -> bool:
    """Tell whether `forewave run` must resolve this option's value before Snakemake sees it."""
    return option in ("--preset", "--configfile", "--configfiles", "--profile")


def _nested(pair: str) -> str:
    """Rewrite `a.b=1` as `a={"b": "1"}`, since Snakemake refuses a dotted key."""
    ((section, settings),) = nest(user_settings(None, [pair])).items()
    return f"{section}={json.dumps(settings, ensure_ascii=False)}"


def _checked(name: str) -> str:
    """Return a config file's path, or raise `InputError` if it cannot be read.

    Snakemake itself would answer with a traceback.
    """
    path = find_configfile(name)
    try:
        path.read_bytes().decode()
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8. Save it so.") from None
    read_configfile(name)
    return str(path)


def _profile(name: str) -> str:
    """Return the folder of the shipped profile `name`, or else the name as it is.

    A user's profile of that name, here or in Snakemake's folder, comes before a shipped one.
    """
    personal = Path(os.environ.get("XDG_CONFIG_HOME", "~/.config")).expanduser() / "snakemake"
    bare = name.removeprefix("profiles/").rstrip("/")
    is_users = Path(name).is_dir() or (personal / name).is_dir()
    return str(HOME / "profiles" / bare) if bare in PROFILES and not is_users else name
