"""Editing the files of a run, and comparing runs."""

from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal

from sms import read_run
from sms.errors import InputError


class Folder:
    def __init__(self, path):
        self.path = path

    def read(self, **options):
        return read_run(self.path, **options)

    def faults(self, **options):
        with pytest.raises(InputError) as caught:
            self.read(**options)
        return str(caught.value)

    def lines(self, name):
        return (self.path / name).read_text(encoding="utf-8", errors="replace").splitlines()

    def write(self, name, lines):
        (self.path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")

    def replace(self, name, old, new):
        text = "\n".join(self.lines(name))
        assert old in text
        self.write(name, [text.replace(old, new, 1)])

    def set(self, name, heading, word, value, row=0):
        """Replace one word in a row below a comment. Return its line number."""
        lines = self.lines(name)
        index = lines.index(f"# {heading}") + 1 + row
        words = lines[index].split()
        words[word] = str(value)
        lines[index] = " ".join(words)
        self.write(name, lines)
        return index + 1

    def remove(self, *names):
        for name in names:
            (self.path / name).unlink()


def assert_same(found, expected, skip=()):
    """Equal options, and equal values wherever `expected` has one."""
    assert replace(found.options, unused={}) == replace(expected.options, unused={})
    for name, table in expected.tables.items():
        if name not in skip and len(table):
            given = found.tables[name].where(table.notna())
            assert_frame_equal(given, table, check_exact=True, obj=name)
