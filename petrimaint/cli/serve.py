"""The `serve` command."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer


def serve(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A net, or a policy's inputs, to open first."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            "--port", metavar="N", min=0, max=65535, help="By default 8642, or any if it is taken."
        ),
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address, and open no browser.")
    ] = False,
) -> None:
    """Try values on a net or a policy, on a page in your browser."""
    import threading
    import webbrowser

    from petrimaint.server.app import create_app
    from petrimaint.server.listening import ADDRESS, listen

    app = create_app(file)
    server = listen(app, port)
    address = f"http://{ADDRESS}:{server.port}/"
    print(f"The page is at {address}\nPress Ctrl-C to stop.", flush=True)
    if not no_browser and _has_desktop():
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        server.serve_forever()
    finally:
        app.extensions["petrimaint"].runs.stop()


def _has_desktop() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    screens = {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    return sys.stdout.isatty() and (sys.platform in ("darwin", "win32") or bool(screens))
