"""The editor's server, on loopback. Only a request with the token, from the page itself, is answered."""

import asyncio
import json
import secrets
import socket
from collections.abc import Callable
from contextlib import aclosing
from importlib.resources import files
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from ..._base.document import MAX_BYTES
from ..._base.errors import InputError
from . import jobs
from .file import ChangedOnDisk, StudyFile

_PAGE = files(__package__) / "page"
_KINDS = {"js": "text/javascript", "css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_MOST_JOBS = 8


class EditorServer:
    """The page's address has the token as its query, and all that the page asks for has it in the path."""

    def __init__(self, file: StudyFile, port: int = 0) -> None:
        self._file, self._token = file, secrets.token_urlsafe(24)
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise InputError(f"port {port} cannot be used: {error.strerror}") from None
        port = self._listener.getsockname()[1]
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]
        self.address = f"http://{self._hosts[0]}/?token={self._token}"
        self._room = asyncio.Semaphore(_MOST_JOBS)

    async def serve(self, started: Callable[[], object]) -> None:
        """Until it is cancelled."""
        app = web.Application(middlewares=[self._guard], client_max_size=4 * MAX_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(
            [
                web.get("/", self._page),
                web.get("/{token}/study", self._study),
                web.get("/{token}/{name:[a-z]+}.{kind:js|css}", self._asset),
                web.post("/{token}/save", self._save),
                web.post(f"/{{token}}/{{job:{'|'.join(jobs.JOBS)}}}", self._job),
            ]
        )
        runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        await runner.setup()
        try:
            jobs.prepare()
            await web.SockSite(runner, self._listener).start()
            started()
            await asyncio.Event().wait()
        finally:
            await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if host not in self._hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(
                text="The editor answers only its own page, at the address that it printed.\n"
            )
        token = request.query.get("token", "") if request.path == "/" else request.match_info.get("token", "")
        if not secrets.compare_digest(token.encode(errors="replace"), self._token.encode()):
            raise web.HTTPForbidden(text="Open the address that `ninelab edit` printed, with its token.\n")
        try:
            return await handler(request)
        except ChangedOnDisk:
            return web.json_response({"error": {"cause": "the file has changed on disk"}, "conflict": True})
        except InputError as error:
            return web.json_response({"error": {"cause": str(error)}})
        except OSError as error:
            return web.json_response({"error": {"cause": f"{self._file.path}: {error.strerror}"}})

    async def _page(self, _: web.Request) -> web.Response:
        page = (_PAGE / "index.html").read_text("utf-8").replace("TOKEN", self._token)
        return web.Response(text=page, content_type="text/html")

    async def _asset(self, request: web.Request) -> web.Response:
        kind = request.match_info["kind"]
        if not (asset := _PAGE / f"{request.match_info['name']}.{kind}").is_file():
            raise web.HTTPNotFound
        return web.Response(text=asset.read_text("utf-8"), content_type=_KINDS[kind])

    async def _study(self, _: web.Request) -> web.Response:
        text, revision = self._file.read()
        return web.json_response({"name": self._file.path.name, "text": text, "revision": revision})

    async def _save(self, request: web.Request) -> web.Response:
        body = await _body(request, "text", "revision")
        return web.json_response({"revision": self._file.save(body["text"], body["revision"])})

    async def _job(self, request: web.Request) -> web.StreamResponse:
        """One line of JSON for each message. When the page hangs up, the job is ended."""
        asked = await _body(request, "text") | {"file": str(self._file.path), "table": self._file.table}
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
        await response.prepare(request)
        async with self._room, aclosing(jobs.run(request.match_info["job"], asked)) as messages:
            async for message in messages:
                await response.write(f"{json.dumps(message)}\n".encode())
        return response


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


async def _body(request: web.Request, *texts: str) -> dict[str, Any]:
    try:
        body = await request.json()
        for key in texts:
            body[key].encode()
    except (ValueError, LookupError, TypeError, AttributeError):
        raise web.HTTPBadRequest(text=f"Expected a JSON object with {' and '.join(texts)}.\n") from None
    return dict(body)
