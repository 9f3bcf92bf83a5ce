"""Starts the workbench. NiceGUI's own way to run would listen on every address, unguarded."""

from __future__ import annotations

import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from regenpoint import InputError
from regenpoint.frontend import Place, read_bytes, spelled_as_flags
from regenpoint.workbench.folder import MOST_FILE_BYTES, Folder
from regenpoint.workbench.guard import HOST, Guard, new_token
from regenpoint.workbench.session import ModelSession


def serve(path: Path | None, port: int, *, open_browser: bool) -> None:
    session = ModelSession(Folder(Path.cwd()))
    first = None
    if path is not None:
        # A file that the user names outside the folder is read this once, as if it were dropped.
        inside = session.folder.name_of(path)
        first = inside or path.name, read_bytes(path, MOST_FILE_BYTES), inside is not None
    try:
        listener = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        message = f"cannot listen on port {port} ({error}). Choose another, or leave out --port"
        raise InputError(message, Place("--port")) from None
    port, token = listener.getsockname()[1], new_token()
    address = f"http://{HOST}:{port}/?token="
    print(address + token, flush=True)
    print(f"The workbench is open on {session.folder.root}. Ctrl-C stops it.", file=sys.stderr)
    try:
        with listener, spelled_as_flags(), suppress(KeyboardInterrupt):
            session.for_answers.start()  # while the pages are imported
            import uvicorn

            from regenpoint.workbench.pages.site import application

            guard = Guard(application(session, first), port, token)
            if open_browser:
                visit = address + guard.single_use_token()
                threading.Thread(target=webbrowser.open, args=(visit,), daemon=True).start()
            config = uvicorn.Config(
                guard,
                ws="wsproto",
                log_level="error",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=1,
            )
            uvicorn.Server(config).run([listener])
    finally:
        session.close()
    for model in session.models:
        if model.draft.is_edited:
            print(f"warning: the edits to {model.draft.name} were not saved", file=sys.stderr)
