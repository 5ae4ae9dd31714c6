"""Nets, policy inputs and budgets as people save them, and the traps of YAML."""

import unicodedata

import pytest

from tests.robustness.commands import answer, refusal

NET = """\
name: Dépôt
parameters:
  durée: 2.5   # between services, €
places:
  prêt: {tokens: 1}
transitions:
  révision:
    in: {prêt: 1}
    out: {prêt: 1}
    delay: durée
measures:
  services: fired(révision)
run: {until: 11, replications: 2}
"""
POLICY = """\
description: Joint d'étanchéité
currency: €
lifetime: weibull(shape=2, scale=1000)
preventive_cost: 100
failure_cost: 400
"""
BUDGET = """\
name: Pompes
prices:
  mécanicien:
    price: 20.5
    kind: labour
items:
  - {name: révision, quantity: 3, items: {mécanicien: 2}}
"""

SAVED = {
    "UTF-8": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t \n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no-break spaces": lambda text: text.replace(": ", ":\u00a0").encode(),
}


@pytest.fixture(params=SAVED)
def save(request, tmp_path):
    def write(text):
        (folder := tmp_path / "My models, été").mkdir(exist_ok=True)
        (path := folder / "my file.yaml").write_bytes(SAVED[request.param](text))
        return path

    return write


def test_a_net(save):
    result = answer("simulate", save(NET), "--set", "durée=2")
    assert result["measures"]["services"]["mean"] == 5


def test_policy_inputs(save):
    # The best period under minimal repair is scale · (cp / (cr · (shape − 1))) ** (1 / shape).
    result = answer("policy", "minimal-repair", "--inputs", save(POLICY))
    assert result["interval"] == pytest.approx(500)


def test_a_budget(save):
    assert answer("budget", save(BUDGET))["total"] == 3 * 2 * 20.5


@pytest.mark.parametrize("names", [("готов", "ремонт"), ("就绪", "修理"), ("έτοιμο", "επισκευή")])
def test_names_in_other_scripts(tmp_path, names):
    text = NET.replace("prêt", names[0]).replace("révision", names[1])
    (net := tmp_path / f"{names[0]}.yaml").write_text(text, encoding="utf-8")
    assert answer("simulate", net)["measures"]["services"]["mean"] == 4


@pytest.mark.parametrize(("word", "code_page"), [("насос", "cp1251"), ("维修车间", "gbk")])
def test_another_code_page_is_not_garbled(tmp_path, word, code_page):
    (net := tmp_path / "net.yaml").write_text(f"name: {word}\nplaces: {{p: }}", encoding=code_page)
    assert "UTF-8" in refusal("check", net)["help"]


READERS = {
    "net": (["check"], NET, "  durée: 2.5", 3),
    "policy": (["policy", "minimal-repair", "--inputs"], POLICY, "preventive_cost: 100", 4),
    "life": (
        ["policy", "minimal-repair", "--inputs"],
        POLICY.replace(
            "weibull(shape=2, scale=1000)", "\n  family: weibull\n  shape: 2\n  scale: 9"
        ),
        "  scale: 9",
        6,
    ),
    "budget": (["budget"], BUDGET, "    price: 20.5", 4),
}
# What becomes of a line `key: value`, the lines that it moves the error on, and what is said.
TRAPS = {
    "tab": (lambda line: "\t" + line.strip(), 0, "a tab indents"),
    "repeated key": (lambda line: f"{line}\n{line}", 1, "is repeated"),
    "decimal comma": (lambda line: line.split(":")[0] + ": 2,5", 0, "point"),
    "caret": (lambda line: line.split(":")[0] + ": 10^3", 0, "**"),
    "tight colon": (lambda line: line.replace(": ", ":"), 0, "space is missing"),
    "typographic quotes": (lambda line: line.split(":")[0] + ": “25”", 0, "typographic quotes"),
}


@pytest.mark.parametrize("trap", TRAPS)
@pytest.mark.parametrize("reader", READERS)
def test_a_trap_of_yaml_gets_its_own_message(tmp_path, reader, trap):
    command, text, line, number = READERS[reader]
    spoil, later, words = TRAPS[trap]
    (path := tmp_path / "file.yaml").write_text(text.replace(line, spoil(line)), encoding="utf-8")
    found = refusal(*command, path)
    assert words in f"{found['message']} {found['help']}"
    assert found["line"] == number + later
