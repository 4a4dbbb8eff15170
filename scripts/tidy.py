#!/usr/bin/env python3
"""Runs clang-tidy on each source by itself, and compiles each header that no source includes first.

A file that passed is not checked again until something that could change the verdict changes: the text of a file that
it includes, its flags, .clang-tidy, or the tool. The record serves every checkout. scripts/lint runs this.
"""

import argparse
import functools
import hashlib
import json
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# From version 21, the checks pass over the system's headers, which more than halves their time.
TIDY, COMPILER, SCANNER = "clang-tidy-22", "clang-22", "clang-scan-deps-22"
# Of the build's flags, these decide what the text means and what is warned of.
KEPT_FLAGS = ("-I", "-isystem", "-D", "-std=", "-W", "-fopenmp-simd", "-fno-exceptions")
SEARCH_FLAGS = ("-I", "-isystem")


@dataclass
class Unit:
    path: Path
    flags: list[str]

    def command(self) -> list[str]:
        if self.path.suffix == ".hpp":
            return [COMPILER, "-fsyntax-only", *self.flags, str(self.path)]
        return [TIDY, "--quiet", str(self.path), "--", *self.flags]


def read_flags(build: Path) -> dict[Path, list[str]]:
    """The flags of each source that the build compiles."""
    flags: dict[Path, list[str]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"].replace(" -isystem ", " -isystem"))
        flags.setdefault(Path(entry["file"]).resolve(), [word for word in words if word.startswith(KEPT_FLAGS)])
    return flags


def choose_units(files: list[Path], flags: dict[Path, list[str]]) -> list[Unit]:
    """Every source, and every header that is not shown to stand alone by being the first that a source includes."""
    folders = sorted({flag for each in flags.values() for flag in each if flag.startswith(SEARCH_FLAGS)})
    sources = [path for path in files if path.suffix in (".c", ".cpp")]
    units = [Unit(path, flags.get(path, ["-std=c++20", *folders])) for path in sources]
    firsts = (re.search(r'^#include [<"](.*)[>"]', path.read_text(), re.MULTILINE) for path in sources)
    shown = {ROOT / first[1] for first in firsts if first}
    headers = [path for path in files if path.suffix == ".hpp" and path not in shown]
    return units + [Unit(path, ["-xc++-header", "-std=c++20", *folders]) for path in headers]


def scan_includes(units: list[Unit], build: Path, jobs: int) -> dict[Path, list[str]]:
    """All the files that each unit reads. A unit with an #include that cannot be found is left out."""
    database = build / "scanned_commands.json"
    database.write_text(json.dumps([
        {"directory": str(ROOT), "file": str(unit.path), "arguments": [COMPILER, "-c", *unit.flags, str(unit.path)]}
        for unit in units]))
    scan = subprocess.run([SCANNER, f"-compilation-database={database}", "-j", str(jobs)],
                          capture_output=True, text=True)
    if not scan.stdout:
        sys.exit(f"{SCANNER} found no includes:\n{scan.stderr}")
    rules = scan.stdout.replace("\\\n", " ").splitlines()
    lists = ([name.replace("\\ ", " ") for name in re.split(r"(?<!\\) +", rule.strip())[1:]] for rule in rules)
    return {Path(names[0]).resolve(): names for names in lists if names}


@functools.cache
def digest_of(name: str) -> str:
    return hashlib.sha256(Path(name).read_bytes()).hexdigest()


def key_of(unit: Unit, includes: list[str], tools: str) -> str:
    """A digest of all that the verdict depends on. Where to search is left out, as the files that were found are in."""
    words = [tools, *(word for word in unit.command() if not word.startswith(SEARCH_FLAGS))]
    words += [f"{name} {digest_of(name)}" for name in includes]
    return hashlib.sha256("\n".join(words).replace(str(ROOT), "").encode()).hexdigest()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="a configured build, without precompiled headers")
    parser.add_argument("--cache", type=Path, required=True, help="the folder for the record of what passed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+")
    args = parser.parse_args()

    units = choose_units([path.resolve() for path in args.files], read_flags(args.build))
    includes = scan_includes(units, args.build, args.jobs)
    tools = subprocess.check_output([COMPILER, "--version"], text=True) + digest_of(str(ROOT / ".clang-tidy"))
    args.cache.mkdir(parents=True, exist_ok=True)

    def check(unit: Unit) -> str:
        record = args.cache / key_of(unit, includes[unit.path], tools) if unit.path in includes else None
        if record and record.exists():
            return "unchanged"
        run = subprocess.run(unit.command(), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if run.returncode != 0:
            print(f"{unit.path.relative_to(ROOT)}:\n{run.stdout}", flush=True)
            return "failed"
        if record:
            record.touch()
        return "passed"

    with ThreadPoolExecutor(args.jobs) as pool:
        verdicts = list(pool.map(check, units))
    print(", ".join(f"{verdicts.count(verdict)} {verdict}" for verdict in ("passed", "unchanged", "failed")))
    return int("failed" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
