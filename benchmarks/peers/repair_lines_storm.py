"""benchmarks/nets/repair-lines.yaml in Storm, with its default settings: LINES MACHINES."""

import json
import sys
import tempfile
import time
from pathlib import Path

import stormpy


def prism_model(lines: int, machines: int) -> str:
    modules = [
        f"module line{i}\n"
        f"  d{i} : [0..{machines}] init 0;\n"
        f"  <> d{i} < {machines} -> {0.005 * (i + 1):g} * ({machines} - d{i})"
        f" : (d{i}' = d{i} + 1);\n"
        f"  <> d{i} > 0 -> {1 + 0.1 * i:g} * d{i} / waiting : (d{i}' = d{i} - 1);\n"
        "endmodule\n"
        for i in range(lines)
    ]
    waiting = " + ".join(f"d{i}" for i in range(lines))
    rewards = 'rewards "failed"\n  true : waiting;\nendrewards\n'
    return f"ctmc\nformula waiting = {waiting};\n{''.join(modules)}{rewards}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "lines.prism")
        file.write_text(prism_model(*map(int, sys.argv[1:])))
        began = time.process_time()
        program = stormpy.parse_prism_program(str(file))
    questions = stormpy.parse_properties('R{"failed"}=? [LRA]', program)
    chain = stormpy.build_model(program, questions)
    built = time.process_time()
    failed = stormpy.model_checking(chain, questions[0]).get_value(chain.initial_states[0])
    seconds = {"seconds": time.process_time() - began, "building": built - began}
    print(json.dumps({"failed": failed, "states": chain.nr_states, **seconds}))


if __name__ == "__main__":
    main()
