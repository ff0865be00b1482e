"""A webhook and a mail server on loopback, which keep the messages that they receive.

with webhook() as hook, mail_server() as mail:
    study.write_text(STUDY + notify_section(hook.url, mail.url))
    ...
    assert [message.title for message in hook.take()] == ["study: a run failed"]
"""

import base64
import email
import email.policy
import json
import socket
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

HOST = "127.0.0.1"


@dataclass(frozen=True)
class Received:
    title: str
    body: str
    raw: object
    """The webhook's JSON, or the whole mail."""


@dataclass
class Receiver:
    url: str = ""
    """Its address for Apprise."""
    port: int = 0
    refusing: bool = False
    """While this is set, the server answers with an error and keeps nothing."""
    credentials: str = ""
    """The user and password of the webhook's last request."""
    messages: list[Received] = field(default_factory=list)

    def take(self):
        """The messages since the last call."""
        taken, self.messages = self.messages, []
        return taken


def notify_section(*urls, **settings):
    keys = {"urls": urls, **settings}
    return "\n[notify]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


@contextmanager
def webhook():
    receiver = Receiver()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            sent = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            basic = self.headers.get("Authorization", "").removeprefix("Basic ")
            receiver.credentials = base64.b64decode(basic).decode()
            if not receiver.refusing:
                body = sent.get("message", sent.get("text"))
                receiver.messages.append(Received(sent.get("title"), body, sent))
            self.send_response(503 if receiver.refusing else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        receiver.port = server.server_port
        receiver.url = f"json://{HOST}:{receiver.port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield receiver
        finally:
            server.shutdown()


@contextmanager
def mail_server():
    with socket.create_server((HOST, 0)) as free:
        receiver = Receiver(port=free.getsockname()[1])
    receiver.url = f"mailto://{HOST}:{receiver.port}?from=epicore@example.org&to=vet@example.org"

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            if receiver.refusing:
                return "451 Try again later"
            mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
            body = mail.get_body(("plain",)).get_content().replace("\r\n", "\n")
            receiver.messages.append(Received(str(mail["Subject"]), body, mail))
            return "250 OK"

    controller = Controller(Handler(), HOST, receiver.port, server_hostname="localhost")
    controller.start()
    try:
        yield receiver
    finally:
        controller.stop()
