"""An authenticator app and a passkey for the test client, written apart from our libraries."""

import base64
import hashlib
import hmac
import json
import os
import re
import time
from html import unescape

import cbor2
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.standalone import post

STEP = "/sign-in/second-factor"
OWN = "/account/second-factor"


def code_for(key, steps_ahead=0):
    """RFC 6238, from the key as the page shows it."""
    step = int(time.time()) // 30 + steps_ahead
    digest = hmac.digest(base64.b32decode(key.replace(" ", "")), step.to_bytes(8), "sha1")
    start = digest[-1] & 15
    return f"{(int.from_bytes(digest[start : start + 4]) & 0x7FFFFFFF) % 10**6:06}"


def offered(page):
    """The key that a page shows, and the form that goes with it."""
    key = re.search(r'id="authenticator-key">([A-Z2-7 ]+)<', page)[1]
    offer = re.search(r'name="offer"[^>]* value="([^"]+)"', page)[1]
    return key, {"_form": "NewAppForm", "offer": offer}


def recovery_codes(page):
    return re.findall(r"\b\w{4}-\w{4}-\w{4}-\w{4}\b", page.partition('id="recovery-codes"')[2])


def add_app(client, url=OWN):
    """Gives the key and any recovery codes. The code of the step before now is used up."""
    key, form = offered(client.get(url).text)
    response = post(client, url, {**form, "code": code_for(key, -1)})
    assert response.status_code in (200, 303), response.text
    return key, recovery_codes(response.text)


def send_code(client, code, url=STEP):
    return post(client, url, {"_form": "CodeForm", "code": code})


def _text(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


class Passkey:
    """Answers the options in a page, as a browser at ``origin`` would."""

    def __init__(self):
        self.id, self.key = os.urandom(32), ec.generate_private_key(ec.SECP256R1())
        self.host, self.origin, self.count = "localhost", "http://localhost", 0

    def add(self, client, url=OWN, label=""):
        point = self.key.public_key().public_numbers()
        public = {1: 2, 3: -7, -1: 1, -2: point.x.to_bytes(32), -3: point.y.to_bytes(32)}
        data = self._data(0x41) + bytes(16) + len(self.id).to_bytes(2) + self.id
        attestation = {"fmt": "none", "attStmt": {}, "authData": data + cbor2.dumps(public)}
        answer = self._answer(
            clientDataJSON=self._client_data("create", client.get(url).text),
            attestationObject=cbor2.dumps(attestation),
        )
        return post(client, url, {"_form": "NewPasskeyForm", "answer": answer, "label": label})

    def sign(self, client):
        """The form for the second step."""
        client_data, data = self._client_data("get", client.get(STEP).text), self._data(1)
        signed = data + hashlib.sha256(client_data).digest()
        signature = self.key.sign(signed, ec.ECDSA(hashes.SHA256()))
        parts = {"clientDataJSON": client_data, "authenticatorData": data, "signature": signature}
        return {"_form": "PasskeyForm", "answer": self._answer(**parts)}

    def _data(self, flags):
        return hashlib.sha256(self.host.encode()).digest() + bytes([flags]) + self.count.to_bytes(4)

    def _client_data(self, ceremony, page):
        options = json.loads(unescape(re.search(r'data-options="({[^"]+)"', page)[1]))
        facts = {"challenge": options["challenge"], "origin": self.origin}
        return json.dumps({"type": f"webauthn.{ceremony}", **facts}).encode()

    def _answer(self, **parts):
        response, id = {name: _text(part) for name, part in parts.items()}, _text(self.id)
        return json.dumps({"id": id, "rawId": id, "type": "public-key", "response": response})
