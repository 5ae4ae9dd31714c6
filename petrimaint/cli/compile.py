"""The `compile` command."""

import time
from typing import Annotated

import typer

from petrimaint.cli.options import (
    JsonOption,
    MeasureOption,
    NetArgument,
    ScenarioOption,
    SetOption,
    load_net,
    print_json,
    print_warnings,
)


def compile_command(
    path: NetArgument,
    settings: SetOption = None,
    scenario: ScenarioOption = None,
    measures: MeasureOption = None,
    show: Annotated[
        bool, typer.Option("--show", help="Print the kernel's source, and compile nothing.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Compile a net to machine code ahead of its first run, or show its kernel."""
    from petrimaint.engine.cache import KernelCache
    from petrimaint.engine.program import compile_net, kernel_source

    net = load_net(path, settings, measures, scenario)
    print_warnings(net.warnings)
    if show:
        source = kernel_source(net)
        if as_json:
            print_json({"source": source})
        else:
            print(source.rstrip("\n"))
        return
    cache, started = KernelCache.default(), time.perf_counter()
    compile_net(net, cache=cache)
    seconds = time.perf_counter() - started
    if as_json:
        print_json({"seconds": {"compile": seconds}, "cache": str(cache.folder)})
    else:
        print(f"{net.name or path} is ready after {seconds:.2f} s. The cache is {cache.folder}")
