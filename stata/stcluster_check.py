"""Check that Stata's Python can load the right version of the core, and say how to fix it.

stcluster_setup.ado runs this script. It must work even when the core is missing or broken.
"""

import importlib
import platform
import re
import sys
import sysconfig
from pathlib import Path

from sfi import Macro, SFIToolkit

_GITHUB = re.compile(
    r"https://raw\.githubusercontent\.com/([^/]+/[^/]+)/(?:refs/heads/)?(.+)/stata"
)


def ado_source() -> str | None:
    """Return the folder or URL that the ado-files came from, or None if it is unknown.

    If they are inside a clone of the repository, this is their own folder. Otherwise it is the
    source that `net install` recorded in stata.trk.
    """
    folder = Path(__file__).resolve().parent
    if (folder.parent / "pyproject.toml").exists():
        return str(folder)
    record = folder.parent / "stata.trk"
    text = record.read_text("utf-8", errors="replace") if record.exists() else ""
    sources = re.findall(r"^S (.+)\nN stcluster\.pkg\s*$", text, re.MULTILINE)
    if not sources:
        return None
    latest = sources[-1]
    return str(latest.strip().rstrip("/\\"))


def core_source(source: str | None) -> str:
    """Return the Git URL or folder from which pip can install the core, given `ado_source()`.

    The name "stcluster" alone would not work, because the package is not on a package index.
    """
    if source and (github := _GITHUB.fullmatch(source)):
        return f"git+https://github.com/{github[1]}@{github[2]}"
    if source and (Path(source).expanduser().parent / "pyproject.toml").exists():
        return str(Path(source).expanduser().parent.absolute())
    return "PATH-OR-GIT-URL-OF-STCLUSTER"


def install_commands(python: str, source: str | None) -> list[str]:
    """Return the lines that tell the user how to install the core for this Python."""
    install = f'-m pip install --upgrade "{core_source(source)}"'
    managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    if not managed or sys.prefix != sys.base_prefix:
        shell = "Command Prompt" if sys.platform == "win32" else "a terminal"
        return [f"Run this in {shell}:", f'    "{python}" {install}']
    # pip refuses to install into a Python that the system manages (PEP 668).
    folder = Path.home() / ".virtualenvs" / "stata"
    own = folder / "bin" / "python"
    return [
        "Run this in a terminal:",
        f'    "{python}" -m venv "{folder}"',
        f'    "{own}" {install}',
        "and this in Stata:",
        f'    python set exec "{own}", permanently',
    ]


def own_python() -> str:
    """Find the path of the running Python's executable, for use when Stata does not report it.

    sys.executable cannot be used, because inside Stata it can be the path of Stata itself.
    """
    version = f"python{sys.version_info[0]}.{sys.version_info[1]}"
    candidates = (f"bin/{version}", "bin/python3", "Scripts/python.exe", "python.exe")
    found = [Path(sys.prefix, path) for path in candidates if Path(sys.prefix, path).is_file()]
    if found:
        return str(found[0])
    return "py" if sys.platform == "win32" else version


def _version_numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def diagnose(python: str, wanted: str) -> tuple[str, list[str]]:
    """Return the installed core's version, or why it cannot be loaded, and the steps to fix it.

    `wanted` is the ado-files' version. The list of steps is empty if the core matches it.
    """
    source = ado_source()
    try:
        importlib.invalidate_caches()
        importlib.import_module("stcluster._frontends.stata")
        found = sys.modules["stcluster"].__version__
    except Exception as error:  # a broken numpy can raise other errors than ImportError
        return f"cannot be loaded ({error})", install_commands(python, source)
    if _version_numbers(found) > _version_numbers(wanted):
        where = source or "THE-STATA-FOLDER-OF-STCLUSTER"
        return found, ["Run this in Stata:", f'    net install stcluster, from("{where}") replace']
    return found, [] if found == wanted else install_commands(python, source)


def main() -> None:
    python = Macro.getLocal("stc_python") or own_python()
    wanted = Macro.getLocal("stc_version")
    Macro.setLocal("stc_python", python)
    core, remedy = diagnose(python, wanted)
    SFIToolkit.displayln(f"Python       {platform.python_version()} at {python}", asis=True)
    SFIToolkit.displayln(f"ado-files    {wanted}", asis=True)
    SFIToolkit.displayln(f"Python core  {core}", asis=True)
    if remedy:
        problem = f"stcluster needs version {wanted} of its Python core."
        for line in (problem, *remedy, "Then restart Stata."):
            SFIToolkit.errprintln(line, asis=True)
    else:
        SFIToolkit.displayln("stcluster is ready.", asis=True)
    Macro.setLocal("stc_rc", "601" if remedy else "0")


if __name__ == "stcluster_setup":
    main()
