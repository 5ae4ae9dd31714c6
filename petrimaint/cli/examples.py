"""The `examples` command."""

import shutil
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from petrimaint.cli.options import JsonOption, print_json


def examples(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FOLDER]",
            help="Where it goes. By default here, or for several files a folder of its name.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
    as_json: JsonOption = False,
) -> None:
    """List the shipped examples, or copy one out to edit."""
    from petrimaint.formats.examples import copy_example, find_example

    if name is None:
        _list(as_json)
        return
    example = find_example(name)
    if folder is None:
        folder = Path(example.files[0].stem if len(example.files) > 1 else ".")
    copies = copy_example(example, folder, overwrite=force)
    if as_json:
        print_json({"name": example.name, "files": [str(path) for path in copies]})
        return
    print(f"Wrote {copies[0]}" + (", with the files that it needs:" if copies[1:] else ""))
    for path in copies[1:]:
        print(f"  {path}")


def _list(as_json: bool) -> None:
    from petrimaint.formats.examples import list_examples

    found = list_examples()
    if as_json:
        print_json({"examples": [{"name": e.name, "description": e.description} for e in found]})
        return
    margin = max((len(example.name) for example in found), default=0) + 2
    width = max(min(shutil.get_terminal_size().columns, 120) - margin, 30)
    for example in found:
        text = ("\n" + " " * margin).join(textwrap.wrap(example.description, width))
        print(f"{example.name:<{margin}}{text}".rstrip())
    print("\nCopy one out with: petrimaint examples NAME [FOLDER]")
