"""Every example in the manual runs.

A page runs in a scratch folder that holds copies of nets/ and examples/. In page order:

- a `yaml` block whose first line is `# NAME.yaml` is written to that file;
- a `csv` block that follows `<!-- NAME.csv -->` is written to that file;
- `python` blocks run in one namespace;
- each `petrimaint …` line of an `sh` block must succeed, or if it ends in `# fails` exit with 2.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from petrimaint.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (?P<name>\S+\.csv) -->\s*?)?^(?P<indent> *)```(?P<language>\w*)\n"
    r"(?P<body>.*?)^(?P=indent)```$",
    re.MULTILINE | re.DOTALL,
)


def run_page(page):
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        body = re.sub(f"(?m)^{block['indent']}", "", block["body"])
        named = re.match(r"# (\S+\.yaml)\n", body) if block["language"] == "yaml" else None
        if name := named[1] if named else block["name"]:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(body, encoding="utf-8")
        elif block["language"] == "python":
            # The blank lines make a traceback give the page's line.
            above = "\n" * text.count("\n", 0, block.start("body"))
            exec(compile(above + body, str(page), "exec"), namespace)
        elif block["language"] == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                run_line(line.strip().removeprefix("$ "))


def run_line(line):
    if not re.match(r"(\.venv/bin/)?petrimaint( |$)", line):
        return
    words = shlex.split(line, comments=True)[1:]
    # What follows a pipe or a redirection is the shell's business.
    end = next((at for at, word in enumerate(words) if word in ("|", ">")), len(words))
    result = CliRunner().invoke(app, words[:end], catch_exceptions=False)
    assert result.exit_code == (2 if line.endswith("# fails") else 0), f"{line}\n{result.output}"
    if words[end : end + 1] == [">"]:
        Path(words[end + 1]).write_text(result.stdout, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_examples_run(page, tmp_path, monkeypatch):
    for folder in ("nets", "examples"):
        if (ROOT / folder).is_dir():
            shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    run_page(page)


@pytest.mark.parametrize(
    "block",
    [
        "```python\nassert 1 == 2\n```",
        "```sh\npetrimaint simulate missing.yaml\n```",
        "- In a list:\n\n  ```sh\n  petrimaint --version  # fails\n  ```",
    ],
)
def test_a_broken_example_is_noticed(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"# Title\n\n{block}\n", encoding="utf-8")
    with pytest.raises(AssertionError):
        run_page(page)


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
        for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", prose):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken
