"""A YAML scanner that keeps an expression's brackets together inside { } and [ ]."""

import re
from typing import Any

from ruamel.yaml.scanner import Scanner
from ruamel.yaml.tokens import ScalarToken

_COMMENT = re.compile(r"(?<=\s)#.*")


class ExpressionScanner(Scanner):
    """Reads `{delay: uniform(1, 3)}` and `{rate: life[k]}` as one value each."""

    def scan_plain(self) -> Any:
        length = self._bracketed_length() if self.flow_level else 0
        if not length:
            return super().scan_plain()
        start = self.reader.get_mark()
        text = self.reader.prefix(length)
        self.reader.forward(length)
        self.allow_simple_key = False
        if "\n" in text:
            text = " ".join(_COMMENT.sub("", text).split())
        return ScalarToken(text, True, start, self.reader.get_mark())

    def _bracketed_length(self) -> int:
        """The length of the scalar ahead, or 0 unless it holds brackets that all close."""
        peek = self.reader.peek
        depth = position = end = 0
        bracketed = False
        while (character := peek(position)) not in "\0{}":
            if character == ":" and peek(position + 1) in " \n\0":
                break
            if character == "#" and peek(position - 1) in " \n":
                if not depth:
                    break
                while peek(position) not in "\n\0":
                    position += 1
                continue
            if character in ",]" and not depth:
                break
            if character in "([":
                depth += 1
                bracketed = True
            elif character in ")]" and depth:
                depth -= 1
            position += 1
            if character not in " \n":
                end = position
        return end if bracketed and not depth else 0
