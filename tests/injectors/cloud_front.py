"""A proxy before moto that behaves as other clouds' sources say that they do."""

import contextlib
import fnmatch
import http.client
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit


class Front:
    """``refuse`` may return an error code for a request's parameters. ``edit`` changes answers."""

    def __init__(self, cloud):
        self.requests = []
        self.refuse = lambda request: None
        self.edit = lambda request, answer: answer
        self.wildcards = True
        self._moto = urlsplit(cloud.login["endpoint"]).netloc

    def answer(self, request, headers):
        self.requests.append(dict(request))
        if code := self.refuse(request):
            error = f"<Error><Code>{code}</Code><Message>refused</Message></Error>"
            return 503 if "Limit" in code else 400, f"<Response><Errors>{error}</Errors></Response>"
        pattern = None
        if request.get("Filter.1.Name") == "client-token":  # which moto lacks
            _, pattern = request.pop("Filter.1.Name"), request.pop("Filter.1.Value.1")
        with contextlib.closing(http.client.HTTPConnection(self._moto)) as moto:
            moto.request("POST", "/", urlencode(request), headers)
            reply = moto.getresponse()
            status, answer = reply.status, reply.read().decode()
        if pattern:
            tokens = fnmatch.filter(re.findall("<clientToken>(.*?)<", answer), pattern)
            if not (tokens and self.wildcards):
                answer = re.sub(
                    "<reservationSet>.*</reservationSet>", "<reservationSet/>", answer, flags=re.S
                )
        return status, self.edit(request, answer)


@contextlib.contextmanager
def fronting(cloud):
    front = Front(cloud)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode(), True))
            headers = {name: self.headers[name] for name in ("Authorization", "Content-Type")}
            status, answer = front.answer(request, headers)
            self.send_response(status)
            self.send_header("Content-Length", str(len(answer.encode())))
            self.end_headers()
            self.wfile.write(answer.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        front.login = cloud.login | {"endpoint": f"http://127.0.0.1:{server.server_port}"}
        try:
            yield front
        finally:
            server.shutdown()
