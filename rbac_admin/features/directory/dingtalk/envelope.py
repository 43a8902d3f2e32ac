"""The signature and encryption of the HTTP callback."""

import hashlib
import hmac
import secrets
import time
from base64 import b64decode, b64encode

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.padding import PKCS7

# DingTalk pads to twice AES's block.
_PADDING = PKCS7(256)
_PREFIX = 16
_START = _PREFIX + 4


class BadEnvelope(ValueError):
    """A callback failed verification. The message names the setting to check, not its value."""


class Envelope:
    def __init__(self, token: str, aes_key: str, owner_key: str) -> None:
        key = b64decode(aes_key + "=")
        self._cipher = Cipher(algorithms.AES(key), modes.CBC(key[:16]))
        self._token = token
        self._owner = owner_key.encode()

    def open(self, signature: str, timestamp: str, nonce: str, encrypted: str) -> bytes:
        expected = self.sign(timestamp, nonce, encrypted)
        if not hmac.compare_digest(expected.encode(), signature.encode(errors="replace")):
            raise BadEnvelope("The signature is wrong. Check RBAC_DINGTALK_TOKEN.")
        decryptor, unpadder = self._cipher.decryptor(), _PADDING.unpadder()
        try:
            padded = decryptor.update(b64decode(encrypted)) + decryptor.finalize()
            plain = unpadder.update(padded) + unpadder.finalize()
        except ValueError:
            plain = b""
        end = _START + int.from_bytes(plain[_PREFIX:_START])
        if end > len(plain):
            raise BadEnvelope("The message cannot be decrypted. Check RBAC_DINGTALK_AES_KEY.")
        if not hmac.compare_digest(plain[end:], self._owner):
            raise BadEnvelope("The message is for another app. Check RBAC_DINGTALK_OWNER_KEY.")
        return plain[_START:end]

    def seal(self, message: bytes) -> dict[str, str]:
        timestamp, nonce = str(int(time.time() * 1000)), secrets.token_hex(8)
        encrypted = self.encrypt(message, secrets.token_hex(_PREFIX // 2).encode())
        return {
            "msg_signature": self.sign(timestamp, nonce, encrypted),
            "timeStamp": timestamp,
            "nonce": nonce,
            "encrypt": encrypted,
        }

    def sign(self, timestamp: str, nonce: str, encrypted: str) -> str:
        joined = "".join(sorted([self._token, timestamp, nonce, encrypted]))
        return hashlib.sha1(joined.encode(errors="replace")).hexdigest()

    def encrypt(self, message: bytes, prefix: bytes) -> str:
        padder, encryptor = _PADDING.padder(), self._cipher.encryptor()
        plain = prefix + len(message).to_bytes(4) + message + self._owner
        padded = padder.update(plain) + padder.finalize()
        return b64encode(encryptor.update(padded) + encryptor.finalize()).decode()
