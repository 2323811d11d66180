"""The status page as a WSGI application. It answers GET, behind a token, and changes nothing."""

import json
import secrets
import threading
import time
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from wsgiref.types import StartResponse, WSGIEnvironment

import jinja2

from labsync.unattended.status.snapshot import TRACE_S, Snapshot, take_snapshot

#: However many people look, the run file is read no more often.
_FRESH_S = 2.0
_TEXT, _HTML = "text/plain; charset=utf-8", "text/html; charset=utf-8"


class StatusSite:
    def __init__(self, run_file: Path | None = None) -> None:
        self.token = secrets.token_urlsafe(16)
        self._run_file = run_file
        self._lock = threading.Lock()
        self._latest: tuple[float, Snapshot] | None = None
        self._template = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent, encoding="utf-8"),
            autoescape=True,
            trim_blocks=True,
            undefined=jinja2.StrictUndefined,
        ).get_template("status.html")

    def __call__(self, request: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        nonce = secrets.token_urlsafe(12)
        status, kind, text = self._answer(request["REQUEST_METHOD"], request["PATH_INFO"], nonce)
        body = text.encode(errors="replace")
        policy = (
            f"default-src 'none'; style-src 'nonce-{nonce}'; script-src 'nonce-{nonce}'; "
            "connect-src 'self'; img-src data:; frame-ancestors 'none'"
        )
        headers = {
            "Content-Type": kind,
            "Content-Length": str(len(body)),
            "Content-Security-Policy": policy,
            "Allow": "GET, HEAD",
            "Cache-Control": "no-store",
            "Referrer-Policy": "no-referrer",
            "X-Content-Type-Options": "nosniff",
        }
        respond(status, list(headers.items()))
        return [] if request["REQUEST_METHOD"] == "HEAD" else [body]

    def _answer(self, method: str, path: str, nonce: str) -> tuple[str, str, str]:
        token, _, page = path.removeprefix("/").partition("/")
        if not secrets.compare_digest(token.encode(), self.token.encode()):
            return "403 Forbidden", _TEXT, "Use the whole address that labsync gave you."
        if method not in ("GET", "HEAD"):
            return "405 Method Not Allowed", _TEXT, "This page can only be read."
        if page == "status.json":
            return "200 OK", "application/json", json.dumps(asdict(self._snapshot()))
        if page:
            return "404 Not Found", _TEXT, "There is no such page."
        html = self._template.render(now=self._snapshot(), nonce=nonce, trace_s=TRACE_S)
        return "200 OK", _HTML, html

    def _snapshot(self) -> Snapshot:
        with self._lock:
            if self._latest is None or time.monotonic() > self._latest[0]:
                snapshot = take_snapshot(self._run_file)
                self._latest = time.monotonic() + _FRESH_S, snapshot
            return self._latest[1]
