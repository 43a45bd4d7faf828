"""`forewave run`: Snakemake, told where the workflow, presets and profiles are."""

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
    command = [sys.executable, "-m", "snakemake", *snakemake_arguments(arguments)]
    os.execv(sys.executable, command)


def snakemake_arguments(arguments: list[str]) -> list[str]:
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
    return option in ("--preset", "--configfile", "--configfiles", "--profile")


def _nested(pair: str) -> str:
    """Snakemake refuses `a.b=1`, which `inspect` and `predict` take. It wants `a={"b": 1}`."""
    ((section, settings),) = nest(user_settings(None, [pair])).items()
    return f"{section}={json.dumps(settings, ensure_ascii=False)}"


def _checked(name: str) -> str:
    """Snakemake answers a config file that it cannot read with a traceback."""
    path = find_configfile(name)
    try:
        path.read_bytes().decode()
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8. Save it so.") from None
    read_configfile(name)
    return str(path)


def _profile(name: str) -> str:
    """A profile of the user's own, here or in Snakemake's folder, comes before a shipped one."""
    personal = Path(os.environ.get("XDG_CONFIG_HOME", "~/.config")).expanduser() / "snakemake"
    bare = name.removeprefix("profiles/").rstrip("/")
    is_own = Path(name).is_dir() or (personal / name).is_dir()
    return str(HOME / "profiles" / bare) if bare in PROFILES and not is_own else name
