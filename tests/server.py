"""A web server on this machine, which serves a folder and notes what is asked of it."""

import re
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class Handler(SimpleHTTPRequestHandler):
    """Adds ranges, credentials and failures to Python's own."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *arguments):
        pass

    def do_HEAD(self):
        if not self.is_refused():
            super().do_HEAD()

    def do_GET(self):
        if self.is_refused():
            return
        path, name = Path(self.translate_path(self.path)), self.path.partition("?")[0]
        asked = re.fullmatch(r"bytes=(\d*)-(\d*)", self.headers.get("Range", ""))
        if not (asked and path.is_file() and self.server.has_ranges):
            self.server.sent.append((name, path.stat().st_size if path.is_file() else 0))
            super().do_GET()
            return
        whole = path.read_bytes()
        first = int(asked[1] or len(whole) - int(asked[2]))
        content = whole[first : int(asked[2]) + 1 if asked[1] and asked[2] else None]
        self.server.sent.append((name, len(content)))
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(content) - 1}/{len(whole)}")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def is_refused(self):
        self.server.asked.append(self.path)
        if self.command == "GET" and self.server.statuses and (code := self.server.statuses.pop(0)):
            self.send_error(code)
            return True
        failing = (code for part, code in self.server.failures.items() if part in self.path)
        is_let_in = self.server.password in self.path + self.headers.get("Authorization", "")
        if status := next(failing, None if is_let_in else 403):
            self.send_error(status)
        return bool(status)


@contextmanager
def running(handler, path="", **state):
    """Yield a server on this machine, with its `url` and some `state` as attributes."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        vars(server).update(state, url=f"http://127.0.0.1:{server.server_port}{path}")
        server.handle_error = lambda *arguments: None  # a client that hangs up
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def serving(folder):
    """Return a server to enter. `sent` has the path and the size of each answer to a GET.

    `asked` has each request as it came. The next GETs fail with the `statuses` that are not None.
    """
    handler = partial(Handler, directory=folder)
    return running(
        handler, sent=[], failures={}, password="", has_ranges=True, asked=[], statuses=[]
    )
