"""The addresses of the workbench."""

from __future__ import annotations

from collections.abc import Awaitable
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse, RedirectResponse
from nicegui import app, background_tasks, ui

from regenpoint import RegenpointError
from regenpoint.workbench.log import Log
from regenpoint.workbench.pages.log import log_page
from regenpoint.workbench.pages.model import model_page
from regenpoint.workbench.pages.parts import Page
from regenpoint.workbench.pages.start import start_page
from regenpoint.workbench.session import ModelSession

_STATIC = Path(__file__).parent / "static"


def application(session: ModelSession, first: tuple[str, bytes, bool] | None) -> FastAPI:
    """``first`` is a file to open: its name, its contents, and whether it lies in the folder."""
    failures: list[str] = []
    started: list[Awaitable[None]] = []

    async def start() -> None:
        if first is not None:
            try:
                await session.open(first[0], first[1], on_disk=first[2])
            except RegenpointError as error:
                failures.append(str(error))
        background_tasks.create(session.warm_up())

    @ui.page("/", response_timeout=60)
    async def home() -> None:
        await started[0]
        if session.models:
            model_page(Page(session), session.models[0])
        elif session.log:
            log_page(Page(session), session.log)
        else:
            start_page(Page(session), failures.pop() if failures else "")

    @ui.page("/start")
    def begin() -> None:
        start_page(Page(session))

    @ui.page("/log")
    def log() -> RedirectResponse | None:
        if session.log is None:
            return RedirectResponse("/start")
        log_page(Page(session), session.log)
        return None

    @app.post("/upload")
    async def upload(request: Request, name: str) -> JSONResponse:
        try:
            opened = await session.open(Path(name.replace("\\", "/")).name, await request.body())
        except RegenpointError as error:
            return JSONResponse({"problem": str(error)})
        return JSONResponse({"page": "/log" if isinstance(opened, Log) else "/"})

    app.on_startup(lambda: started.append(background_tasks.create(start())))
    app.on_shutdown(session.close)
    app.add_static_files("/static", _STATIC, max_cache_age=0)
    app.colors(primary="#0064a8", negative="#b42318", positive="#1b7a4b")
    ui.add_head_html(
        '<link rel="stylesheet" href="/static/workbench.css">'
        '<script defer src="/static/workbench.js"></script>',
        shared=True,
    )
    site = FastAPI(openapi_url=None)
    ui.run_with(
        site,
        title="regenpoint",
        favicon=_STATIC / "icon.svg",
        language="en-US",
        tailwind=False,
        gzip_middleware_factory=None,
        reconnect_timeout=30,
        show_welcome_message=False,
    )
    return site
