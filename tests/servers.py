"""A web server and a mail server on loopback, which keep what they are sent."""

import base64
import datetime as dt
import email
import email.policy
import http.server
import ipaddress
import json
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Request:
    path: str
    headers: object
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class _Web(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        request = Request(self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.answer(request)
        (self.server.received if status == 200 else self.server.refused).append(request)
        self.send_response(status)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    def log_message(self, *_):
        pass


class _Mail(socketserver.StreamRequestHandler):
    def say(self, line):
        self.wfile.write(line.encode() + b"\r\n")

    def handle(self):
        server, recipients = self.server, []
        self.say("220 ready")
        while line := self.rfile.readline().decode().strip():
            verb = line.split()[0].upper()
            if verb == "EHLO":
                self.say("250-hello\r\n" + "250-STARTTLS\r\n" * bool(server.tls) + "250 AUTH PLAIN")
            elif verb == "STARTTLS":
                self.say("220 go on")
                self.finish()
                self.request = server.tls.wrap_socket(self.request, server_side=True)
                self.setup()
            elif verb == "AUTH":
                login = tuple(base64.b64decode(line.split()[2]).decode().split("\0")[1:])
                self.say("235 welcome" if login == server.login else "535 no")
            elif verb == "DATA":
                self.say("354 go on")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                server.received.append(
                    (recipients, email.message_from_bytes(text, policy=email.policy.default))
                )
                recipients = []
                self.say("250 kept")
            else:
                recipients += [line.partition("<")[2].partition(">")[0]] * (verb == "RCPT")
                self.say("221 bye" if verb == "QUIT" else "250 ok")

    def finish(self):
        super().finish()
        if isinstance(self.request, ssl.SSLSocket):
            self.request.close()


class _Server(socketserver.ThreadingTCPServer):
    def handle_error(self, *_):
        """A client that distrusts the certificate hangs up."""


@contextmanager
def _serving(handler, wrapped_in=None, **attributes):
    with _Server(("127.0.0.1", 0), handler) as server:
        if wrapped_in:
            server.socket = wrapped_in.wrap_socket(server.socket, server_side=True)
        vars(server).update(attributes, received=[], refused=[], port=server.server_address[1])
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


def web_server(answer=lambda request: 200, tls=None):
    return _serving(_Web, tls, answer=answer)


def mail_server(login=None, tls=None):
    """With `tls`, it offers STARTTLS."""
    return _serving(_Mail, login=login, tls=tls)


@contextmanager
def dead_port():
    """A port that is ours, and at which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def certified(folder):
    """A server's TLS context for 127.0.0.1, and the file that a client must trust."""
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "loopback")])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - dt.timedelta(1), now + dt.timedelta(1))
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem, path = serialization.Encoding.PEM, folder / "loopback.pem"
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + secret)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context, path
