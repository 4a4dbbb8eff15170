#!/usr/bin/env python3
"""Tests results.py on what ctest really writes, since a check that misread it would pass everything."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path


def check(command: str, tests: dict[str, str], corpus: str = "", disabled: str = "") -> tuple[int, str]:
    """Has ctest run tests that each print a line, and gives the status and the output of results.py for them."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "CTestTestfile.cmake").write_text("".join(
            f'add_test("{name}" echo "{line}")\n'
            f'set_tests_properties("{name}" PROPERTIES SKIP_REGULAR_EXPRESSION SKIPPED DISABLED {name == disabled})\n'
            for name, line in tests.items()))
        subprocess.run(["ctest", "--test-dir", folder, "--output-junit", "results.xml"], capture_output=True)
        run = subprocess.run([Path(__file__).with_name("results.py"), command, Path(folder, "results.xml")],
                             env={**os.environ, "GHOSTNOTE_CORPUS": corpus}, capture_output=True, text=True)
        return run.returncode, run.stdout + run.stderr


class Skips(unittest.TestCase):
    def test_a_skip_fails_and_is_named(self) -> None:
        status, output = check("skips", {"A.Runs": "OK", "A.Skips": "SKIPPED: sox is not installed"})
        self.assertEqual(status, 1)
        self.assertIn("A.Skips", output)
        self.assertNotIn("A.Runs", output)

    def test_a_disabled_test_fails(self) -> None:
        self.assertEqual(check("skips", {"A.Runs": "OK", "A.Off": "OK"}, disabled="A.Off")[0], 1)

    def test_a_listed_reason_passes(self) -> None:
        self.assertEqual(check("skips", {"A.Skips": "SKIPPED: an OSS device cannot be hidden"}), (0, ""))

    def test_the_corpus_is_a_reason_only_when_there_is_none(self) -> None:
        tests = {"A.Skips": "SKIPPED: it needs GHOSTNOTE_CORPUS and opusenc"}
        self.assertEqual(check("skips", tests)[0], 0)
        self.assertEqual(check("skips", tests, corpus="somewhere")[0], 1)


class Threads(unittest.TestCase):
    def test_only_marked_tests_are_chosen(self) -> None:
        tests = {"A.Plain": "OK", "A.Threads": "[ THREADED ] ../tests/a_test.cpp",
                 "All/B.Threads/4-byte object": "[ THREADED ] tests/./b_test.cpp"}
        self.assertEqual(check("threaded-files", tests), (0, "tests/a_test.cpp;tests/b_test.cpp\n"))
        self.assertEqual(check("threaded-tests", tests), (0, "^(A\\.Threads|All/B\\.Threads)(/|$)\n"))

    def test_finding_none_fails(self) -> None:
        self.assertEqual(check("threaded-tests", {"A.Plain": "OK"})[0], 1)


if __name__ == "__main__":
    unittest.main()
