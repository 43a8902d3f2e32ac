"""A fake DingTalk on loopback: the contacts API with its faults, and the Stream gateway."""

import hashlib
import json
import os
import queue
import secrets
import socket
import threading
from base64 import b64decode, b64encode
from collections import Counter
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

APP_KEY = "dingfakeappkey"
# Every secret holds HUSH, so that tests can look for it.
APP_SECRET = "HUSH-of-the-app"
CALLBACK_TOKEN = "HUSHcallback"
AES_KEY = "HUSHaes" + "k" * 36

# What a fault may give besides a JSON body or a (status, text) pair.
DROP = object()


def error(code, message="failed"):
    return {"errcode": code, "errmsg": message}


def wrapped(code, message="failed"):
    return {"errcode": 88, "errmsg": "ding talk error", "sub_code": str(code), "sub_msg": message}


class FakeDingTalk:
    """Edit ``departments`` and ``users``; ``faults`` may answer a call before the fake does."""

    def __init__(self):
        self.departments = {1: {"name": "Example Ltd"}}
        self.users = {}
        # The departments that the app is limited to, and single people beside them.
        self.scope = None
        self.scope_users = []
        self.quoted = False
        self.faults = []
        self.calls = Counter()
        self.tokens = set()
        self.gateway = None
        # The events that could not be pushed. Each is handed out once.
        self.missed = []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.fake = self
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def settings(self, **more):
        return {
            "RBAC_DINGTALK_APP_KEY": APP_KEY,
            "RBAC_DINGTALK_APP_SECRET": APP_SECRET,
            "RBAC_DINGTALK_TOKEN": CALLBACK_TOKEN,
            "RBAC_DINGTALK_AES_KEY": AES_KEY,
            "RBAC_DINGTALK_BASE_URL": self.url,
            "RBAC_DINGTALK_CALLS_PER_SECOND": 100_000,
            "RBAC_DINGTALK_RETRY_WAIT": 0.001,
            # Or a thread's calls would mix with those that a test counts.
            "RBAC_DINGTALK_COLLECT_SECONDS": 0,
            "RBAC_DIRECTORY_EVENT_RETRY_WAIT": 0.02,
            **more,
        }

    def add_department(self, number, name, parent=1):
        self.departments[number] = {"name": name, "parent_id": parent}

    def add_user(self, userid, *departments, leads=(), **fields):
        self.users[userid] = {
            "userid": userid,
            "name": userid.title(),
            "unionid": f"union-{userid}",
            "active": True,
            "dept_id_list": list(departments or [1]),
            "leads": set(leads),
            **fields,
        }

    def fail(self, call, answer, *, times=None, after=0, **matching):
        """Answer a call so, where its arguments match. A function is run, and may give None."""
        seen = 0

        def fault(name, arguments):
            nonlocal seen
            if name != call or any(arguments.get(k) != v for k, v in matching.items()):
                return None
            seen += 1
            if seen <= after or (times is not None and seen > after + times):
                return None
            return answer() if callable(answer) else answer

        self.faults.append(fault)

    def answer(self, call, arguments):
        self.calls[call] += 1
        for fault in list(self.faults):
            if (answer := fault(call, arguments)) is not None:
                return answer
        if call == "gettoken":
            if (arguments["appkey"], arguments["appsecret"]) != (APP_KEY, APP_SECRET):
                return error(40096, f"bad appsecret {arguments['appsecret']}")
            self.tokens.add(token := f"HUSH-token-{secrets.token_hex(4)}")
            return {**error(0, "ok"), "access_token": token, "expires_in": 7200}
        if call == "v1.0/gateway/connections/open":
            if (arguments["clientId"], arguments["clientSecret"]) != (APP_KEY, APP_SECRET):
                return 400, json.dumps({"code": "authFailed", "message": arguments["clientSecret"]})
            assert arguments["subscriptions"] == [{"type": "EVENT", "topic": "*"}]
            return self.gateway.issue_ticket()
        if arguments["access_token"] not in self.tokens:
            return wrapped(40014, f"bad access_token {arguments['access_token']}")
        if call == "call_back/get_call_back_failed_result":
            page, self.missed = self.missed[:200], self.missed[200:]
            return {**error(0, "ok"), "failed_list": page, "has_more": bool(self.missed)}
        if call == "auth/scopes":
            scopes = {"authed_dept": self.scope or [1], "authed_user": self.scope_users}
            return {**error(0, "ok"), "auth_org_scopes": scopes}
        result = (
            self._user(arguments["userid"]) if call == "user/get" else self._of(call, arguments)
        )
        answer = error(result) if isinstance(result, int) else {**error(0, "ok"), "result": result}
        return _in_quotes(answer) if self.quoted else answer

    def _in_scope(self, number):
        while self.scope is not None and number not in self.scope:
            if (number := self.departments.get(number, {}).get("parent_id")) is None:
                return False
        return True

    def _user(self, userid):
        if (user := self.users.get(userid)) is None:
            return 60121
        numbers = user["dept_id_list"]
        if userid not in self.scope_users and not any(map(self._in_scope, numbers)):
            return 50002
        led = [{"dept_id": number, "leader": number in user["leads"]} for number in numbers]
        return _shown(user, leader_in_dept=led)

    def _of(self, call, arguments):
        number = arguments["dept_id"]
        if number == -7:
            return 40009
        if number not in self.departments:
            return 60003
        if not self._in_scope(number):
            return 50004
        if call == "department/listsub":
            found = [{"dept_id": n, **d} for n, d in self.departments.items()]
            found.append({"dept_id": -7, "name": "Home and school", "parent_id": 1})
            return [child for child in found if child.get("parent_id") == number]
        members = [user for user in self.users.values() if number in user["dept_id_list"]]
        if call == "department/get":
            heads = [user["userid"] for user in members if number in user["leads"]]
            department = self.departments[number]
            return {"dept_id": number, **department, "dept_manager_userid_list": heads}
        if not 0 < arguments["size"] <= 100:
            return 40069
        if not arguments.get("contain_access_limit"):
            members = [user for user in members if not user.get("access_limited")]
        start, end = arguments["cursor"], arguments["cursor"] + arguments["size"]
        listed = [_shown(user, leader=number in user["leads"]) for user in members[start:end]]
        more = {"next_cursor": end} if end < len(members) else {}
        return {"has_more": bool(more), "list": listed, **more}


def _shown(user, **more):
    return {**{key: value for key, value in user.items() if key != "leads"}, **more}


def _in_quotes(value):
    if isinstance(value, dict):
        return {key: _in_quotes(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_in_quotes(item) for item in value]
    return json.dumps(value) if isinstance(value, int) else value


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        url = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        call = url.path.removeprefix("/topapi/v2").removeprefix("/")
        arguments = {**dict(parse_qsl(url.query)), **json.loads(body or "{}")}
        answer = self.server.fake.answer(call, arguments)
        if answer is DROP:
            self.close_connection = True
            self.connection.shutdown(socket.SHUT_RDWR)
            return
        status, text = answer if isinstance(answer, tuple) else (200, json.dumps(answer))
        with suppress(OSError):  # The client may have given up.
            self.send_response(status)
            self.send_header("Content-Length", str(len(text.encode())))
            self.end_headers()
            self.wfile.write(text.encode())

    do_GET = do_POST

    def log_message(self, *arguments):
        pass


class Gateway:
    """The WebSocket side. ``connections`` yields each one that showed a fresh ticket."""

    def __init__(self, logger):
        self.connections = queue.Queue()
        self._tickets = set()
        self._server = serve(self._hold, "127.0.0.1", 0, logger=logger)
        self.port = self._server.socket.getsockname()[1]
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def close(self):
        self._server.shutdown()

    def issue_ticket(self):
        self._tickets.add(ticket := f"HUSH-ticket+{secrets.token_hex(4)}")
        return {"endpoint": f"ws://127.0.0.1:{self.port}/connect", "ticket": ticket}

    def _hold(self, websocket):
        self._tickets.remove(dict(parse_qsl(urlsplit(websocket.request.path).query))["ticket"])
        link = _Link(websocket)
        self.connections.put(link)
        with suppress(ConnectionClosed):
            for frame in websocket:
                link.answers.put(json.loads(frame))


class _Link:
    def __init__(self, websocket):
        self.websocket = websocket
        self.answers = queue.Queue()

    def ask(self, kind, data, **headers):
        """Send a frame, and give the data of its acknowledgement."""
        headers["messageId"] = secrets.token_hex(4)
        self.websocket.send(
            json.dumps({"type": kind, "headers": headers, "data": json.dumps(data)})
        )
        answer = self.answers.get(timeout=30)
        assert (answer["code"], answer["headers"]["messageId"]) == (200, headers["messageId"])
        return json.loads(answer["data"])


# The callback's envelope, written apart from the product's so that each checks the other.


def _cipher(aes_key):
    key = b64decode(aes_key + "=")
    return Cipher(algorithms.AES(key), modes.CBC(key[:16]))


def _signature(*parts):
    return hashlib.sha1("".join(sorted(parts)).encode()).hexdigest()


def callback(event, *, token=CALLBACK_TOKEN, aes_key=AES_KEY, owner=APP_KEY):
    """The query and the body with which DingTalk would post an event."""
    message = json.dumps(event, ensure_ascii=False).encode()
    plain = os.urandom(16) + len(message).to_bytes(4, "big") + message + owner.encode()
    pad = 32 - len(plain) % 32
    encrypted = b64encode(_cipher(aes_key).encryptor().update(plain + bytes([pad]) * pad)).decode()
    query = {"timestamp": "1700000000000", "nonce": "n0nce"}
    query["msg_signature"] = _signature(token, *query.values(), encrypted)
    return {"query_string": query, "json": {"encrypt": encrypted}}


def opened(reply, *, token=CALLBACK_TOKEN, aes_key=AES_KEY):
    """The message and the owner key in our reply, once its signature is checked."""
    signed = (reply["timeStamp"], reply["nonce"], reply["encrypt"])
    assert reply["msg_signature"] == _signature(token, *signed)
    plain = _cipher(aes_key).decryptor().update(b64decode(reply["encrypt"]))
    assert len(plain) % 32 == 0
    end = 20 + int.from_bytes(plain[16:20], "big")
    return plain[20:end].decode(), plain[end : -plain[-1]].decode()
