#!/usr/bin/env python3
"""Reads the JUnit file that ctest wrote.

Usage: results.py skips FILE           Fails if a test did not run, unless ALLOWED_SKIPS has its reason.
       results.py threaded-files FILE  Prints, as a CMake list, the sources of the tests that started a thread.
       results.py threaded-tests FILE  Prints a pattern for ctest that matches those tests.
"""

import os
import re
import sys
from dataclasses import dataclass
from xml.etree import ElementTree

# A test may skip itself with a message that holds one of these texts.
ALLOWED_SKIPS = [
    # These depend on what the kernel and the container allow, which no package can change.
    "nftables cannot be used in a network namespace here",
    "the default port is only tried in a network namespace, and none can be made",
    "two network namespaces cannot be joined here",
    "IPv6 loopback is not available",
    "an OSS device cannot be hidden",
]
# The recordings are not in the repository, and are too slow under the sanitizers. If they are given, they must be used.
CORPUS = "GHOSTNOTE_CORPUS"


@dataclass
class Result:
    name: str
    ran: bool
    output: str


def parse(junit: str) -> list[Result]:
    return [Result(case.attrib["name"], case.get("status") in ("run", "fail"), case.findtext("system-out", ""))
            for case in ElementTree.fromstring(junit).iter("testcase")]


def forbidden_skips(results: list[Result], has_corpus: bool) -> list[Result]:
    allowed = ALLOWED_SKIPS if has_corpus else [*ALLOWED_SKIPS, CORPUS]
    return [result for result in results if not result.ran and not any(text in result.output for text in allowed)]


def threaded(results: list[Result]) -> dict[str, str]:
    """The source of each test that started a thread, as tests/main.cpp prints it, by the test's name."""
    marks = ((result.name, re.search(r"^\[ THREADED \] (?:\.\./)*(.*)$", result.output, re.M)) for result in results)
    return {name: os.path.normpath(mark[1]) for name, mark in marks if mark}


def pattern_for(names: list[str]) -> str:
    """A test's parameter may be spelled differently in another build, so the pattern takes any."""
    stems = sorted({re.sub(r"(\.\w+)/.*", r"\1", name) for name in names})
    return "^(" + "|".join(re.escape(stem) for stem in stems) + ")(/|$)"


def main(command: str, path: str) -> None:
    with open(path, encoding="utf-8", errors="replace") as file:
        results = parse(file.read())
    if command == "skips":
        if skips := forbidden_skips(results, bool(os.environ.get(CORPUS))):
            sys.exit("\n".join(f"{skip.name} did not run, which CI does not allow:\n{skip.output}" for skip in skips))
    elif not (sources := threaded(results)):
        sys.exit("no test is marked as having started a thread, so the marking in tests/main.cpp is broken")
    elif command == "threaded-files":
        print(";".join(sorted(set(sources.values()))))
    else:
        print(pattern_for(list(sources)))


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in ("skips", "threaded-files", "threaded-tests"):
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
