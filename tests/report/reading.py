"""Reading a report without a browser."""

import shlex
from pathlib import Path

from lxml import html
from typer.testing import CliRunner

from petrimaint.cli.main import app

ROOT = Path(__file__).parents[2]
DEPOT = ROOT / "tests" / "traces" / "depot.yaml"
MARKUP = '</script></pre><b id=made>"&amp; <!-- {{ 1 + 1 }}'


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def read(path):
    return html.fromstring(Path(path).read_text(encoding="utf-8"))


def texts(document, xpath):
    return [element.text_content().strip() for element in document.xpath(xpath)]


def rows(document, heading):
    """The first table that has that first heading, as a mapping from each row's first cell."""
    table = document.xpath("//table[thead/tr/th[1] = $heading]", heading=heading)[0]
    lines = (texts(row, "td") for row in table.xpath("tbody/tr"))
    return {first: rest for first, *rest in lines}


def number(text):
    return float(text.split()[0].replace(",", ""))


def command_of(document):
    (command,) = texts(document, "//section[h2='Run it again']/pre")
    program, *words = shlex.split(command.replace("\\\n", " "))
    assert program == "petrimaint"
    return words


def run_again(document, *more):
    """Writes the files that the report holds into the current folder, and runs its command."""
    for held in document.xpath("//details[starts-with(summary, 'The file ')]"):
        file = Path(held.findtext("summary").removeprefix("The file "))
        file.parent.mkdir(exist_ok=True)
        file.write_text(held.find("pre").text_content(), encoding="utf-8")
    words = command_of(document)
    run(*words, *more)
    return read(words[-1])
