"""Reads a net's YAML, with the files that it includes and uses as subnets."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from petrimaint.formats.text import read_text
from petrimaint.formats.yaml_reader import parse_yaml
from petrimaint.model.diagnostics import InputError
from petrimaint.model.document import Leaf, MapNode, Tree, items_of, normal, tree_of
from petrimaint.model.problems import Problems
from petrimaint.model.source import NetSource

__all__ = ["NetSource", "read_source", "source_from_mapping", "source_from_text"]


def read_source(path: Path | str) -> NetSource:
    """The net in a YAML file. Raises InputError if the file is missing or is broken YAML."""
    path = Path(path)
    reader = _Reader()
    tree = parse_yaml(read_text(path), str(path), reader.problems)
    reader.trees[os.path.realpath(path)] = tree
    return reader.source(tree, path.stem, path.parent)


def source_from_text(text: str, name: str = "net", folder: Path | str = ".") -> NetSource:
    """The net in a YAML text. Messages call it `name`; the files that it names lie in `folder`."""
    reader = _Reader()
    return reader.source(parse_yaml(text, name, reader.problems), Path(name).stem, Path(folder))


def source_from_mapping(
    mapping: Mapping[str, Any], name: str = "net", folder: Path | str = "."
) -> NetSource:
    """The net in dicts and lists that are laid out like a net file."""
    return _Reader().source(tree_of(mapping, name), name, Path(folder))


class _Reader:
    def __init__(self) -> None:
        self.problems = Problems()
        self.trees: dict[str, Tree | None] = {}

    def source(self, top: Tree, name: str, folder: Path) -> NetSource:
        files: dict[Leaf, Tree | None] = {}
        pending = [(top, folder)]
        while pending:
            tree, folder = pending.pop()
            for leaf in _file_names(tree):
                path = folder / leaf.text.strip().replace("\\", "/").replace("\0", "")
                real = os.path.realpath(path)
                if real not in self.trees:
                    self.trees[real] = found = self.read(path, leaf)
                    pending += [(found, path.parent)] if found else []
                files[leaf] = self.trees[real]
        return NetSource(top, name, files, self.problems.errors)

    def read(self, path: Path, leaf: Leaf) -> Tree | None:
        if os.path.exists(path) and not os.path.isfile(path):  # A pipe would block for ever.
            self.problems.error(f"`{leaf.text}` is not a regular file", leaf.span)
            return None
        try:
            return parse_yaml(read_text(path), str(path), self.problems)
        except InputError as failure:
            for found in failure.diagnostics:
                if found.span is None or not found.span.line:
                    found = replace(found, cause=f"`{leaf.text}`: {found.cause}", span=leaf.span)
                self.problems.add(found)
        return None


def _file_names(file: Tree) -> Iterator[Leaf]:
    pending = [file]
    inline: set[str] = set()
    while pending:
        net = pending.pop()
        if not isinstance(net, MapNode):
            continue
        yield from (item for item in items_of(net.get("include")) if isinstance(item, Leaf))
        nets, subnets = net.get("nets"), net.get("subnets")
        for entry in nets.entries if isinstance(nets, MapNode) else ():
            inline.add(entry.name)
            pending.append(entry.value)
        for entry in subnets.entries if isinstance(subnets, MapNode) else ():
            used = entry.value.get("net") if isinstance(entry.value, MapNode) else None
            if isinstance(used, MapNode):
                pending.append(used)
            elif isinstance(used, Leaf) and "." in used.text and normal(used.text) not in inline:
                yield used
