"""A company's proxy, on loopback. It records each call, and passes on only those for the host REMOTE."""

import contextlib
import select
import socket
import socketserver
import threading

REMOTE = "prefect.test"  # The proxy finds it on loopback, at the port that was asked for.


class _Call(socketserver.StreamRequestHandler):
    rbufsize = 0

    def handle(self):
        self.server.calls.append("a connection")  # SOCKS sends no line.
        number, line = len(self.server.calls) - 1, b""
        self.connection.settimeout(5)
        with contextlib.suppress(OSError):
            line = self.rfile.readline()
            self.server.calls[number] = line.decode(errors="replace").strip()
            if f"{REMOTE}:".encode() in line:
                self._pass_on(*line.split()[:2])

    def _pass_on(self, method, target):
        port, _, path = target.partition(f"{REMOTE}:".encode())[2].partition(b"/")
        headers = []
        while (header := self.rfile.readline()).strip():
            headers += [] if header.lower().startswith(b"connection:") else [header]
        with socket.create_connection(("127.0.0.1", int(port))) as server:
            if method == b"CONNECT":
                self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
            else:
                start = b"%s /%s HTTP/1.1\r\nConnection: close\r\n" % (method, path)
                server.sendall(b"".join([start, *headers, b"\r\n"]))
            other = {server: self.connection, self.connection: server}
            while data := (source := select.select(list(other), [], [])[0][0]).recv(65536):
                other[source].sendall(data)


@contextlib.contextmanager
def recording_proxy():
    """Gives its host and port, and the list of calls."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Call) as server:
        server.calls, server.daemon_threads = [], True
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", server.calls
        finally:
            server.shutdown()
