"""A fake domain controller on loopback: LDAP's wire format, with what Microsoft documents.

It has binary GUIDs and SIDs, ``member`` in ranges, and a reference in every subtree search.
"""

import struct
import threading
from io import BytesIO
from socketserver import StreamRequestHandler, ThreadingTCPServer
from uuid import NAMESPACE_X500, uuid5

from tests.support.slapd import BASE, READER, SECRET

RANGE = 1500
# Values of groupType, a signed number, for universal groups.
SECURITY_GROUP, DISTRIBUTION_GROUP = -2147483640, 8
_DOMAIN_SID = bytes([1, 5, 0, 0, 0, 0, 0, 5]) + struct.pack("<4I", 21, 11, 22, 33)
_PAGING = b"1.2.840.113556.1.4.319"
_BIND, _SEARCH = 0x60, 0x63
# What ``fault`` may give besides a result code.
DROP, SILENCE = "drop", "silence"


class FakeDomain:
    """Edit ``entries``. ``fault(base, attributes, offset)`` may answer a search in its place."""

    def __init__(self):
        self.entries = {}
        self.passwords = {READER: SECRET}
        self.binds = []
        self.fault = lambda base, attributes, offset: None
        # Left out of listings without a word, and still found when asked for by GUID.
        self.unlisted = set()
        self._server = ThreadingTCPServer(("127.0.0.1", 0), _Handler)
        self._server.daemon_threads = True
        self._server.fake = self
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def settings(self, **more):
        return {
            "RBAC_LDAP_URL": f"ldap://127.0.0.1:{self._server.server_address[1]}",
            "RBAC_LDAP_START_TLS": False,
            "RBAC_LDAP_BIND_DN": READER,
            "RBAC_LDAP_BIND_PASSWORD": SECRET,
            "RBAC_LDAP_BASE_DN": BASE,
            **more,
        }

    def add_user(self, name, **more):
        account = {"userAccountControl": 512, "primaryGroupID": 513, "accountExpires": 2**63 - 1}
        kind = {"objectClass": "user", "objectCategory": "person"}
        dn = self._add(name, None, kind | account | {"userPrincipalName": f"{name}@example.com"})
        self.entries[dn].update(more)
        self.passwords[dn] = f"HUSH {name}"
        return dn

    def add_group(self, name, *members, rid=None, kind=SECURITY_GROUP):
        attributes = {"objectClass": "group", "groupType": kind, "member": list(members)}
        return self._add(name, rid, attributes)

    def _add(self, name, rid, attributes):
        dn = f"CN={name},CN=Users,{BASE}"
        self.entries[dn] = {
            "cn": name,
            "sAMAccountName": name,
            "objectGUID": uuid5(NAMESPACE_X500, dn).bytes_le,
            "objectSid": _DOMAIN_SID + struct.pack("<I", rid or 1000 + len(self.entries)),
            **attributes,
        }
        return dn


def _values(entry, name):
    found = next((value for key, value in entry.items() if key.lower() == name.lower()), [])
    listed = found if isinstance(found, list) else [found]
    return [value if isinstance(value, bytes) else str(value).encode() for value in listed]


def _matches(entry, tag, body):
    if tag == 0x87:
        return bool(_values(entry, body.decode()))
    if tag == 0xA3:
        (_, name), (_, wanted) = _split(body)
        return wanted.lower() in [value.lower() for value in _values(entry, name.decode())]
    return {0xA0: all, 0xA1: any}[tag](_matches(entry, *part) for part in _split(body))


def _attribute(entry, asked):
    name, ranged, span = asked.partition(";range=")
    values, start = _values(entry, name), int(span.partition("-")[0] or 0)
    if ranged or len(values) > RANGE:
        end = "*" if start + RANGE >= len(values) else start + RANGE - 1
        name, values = f"{name};range={start}-{end}", values[start : start + RANGE]
    listed = _ber(0x31, *(_ber(4, value) for value in values))
    return _ber(0x30, _ber(4, name.encode()), listed) if values else b""


class _Handler(StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        while message := _read(self.rfile.read):
            (_, self.id), (tag, body), *controls = _split(message[1])
            parts = _split(body)
            if tag == _BIND:
                self.bind(parts[1][1].decode(), parts[2][1].decode())
            elif tag != _SEARCH or self.search(parts, controls) is DROP:
                return

    def bind(self, dn, password):
        fake = self.server.fake
        fake.binds.append(dn)
        self.finish_with(0x61, 0 if password in ("", fake.passwords.get(dn)) else 49)

    def search(self, parts, controls):
        fake, base, filter = self.server.fake, parts[0][1].decode(), parts[6]
        attributes = [name.decode() for _, name in _split(parts[7][1])]
        size, offset = 1000, 0
        if controls:
            [(_, control)] = _split(controls[0][1])
            (_, asked), (_, cookie) = _split(_split(_split(control)[-1][1])[0][1])
            size, offset = min(int.from_bytes(asked), size), int(cookie or 0)
        if (fault := fake.fault(base, attributes, offset)) is not None:
            return fault if fault in (DROP, SILENCE) else self.finish_with(0x65, fault)
        hidden = () if b"objectGUID" in filter[1] else fake.unlisted
        candidates = [dn for dn in fake.entries if base in (BASE, dn) and dn not in hidden]
        found = [dn for dn in candidates if _matches(fake.entries[dn], *filter)]
        for dn in found[offset : offset + size]:
            shown = _ber(0x30, *(_attribute(fake.entries[dn], name) for name in attributes))
            self.send(_ber(0x64, _ber(4, dn.encode()), shown))
        if base == BASE:
            self.send(_ber(0x73, _ber(4, f"{fake.settings()['RBAC_LDAP_URL']}/DC=Zones".encode())))
        cookie = str(offset + size).encode() if offset + size < len(found) else b""
        value = _ber(4, _ber(0x30, _ber(2, b"\0"), _ber(4, cookie)))
        return self.finish_with(0x65, 0, _ber(0xA0, _ber(0x30, _ber(4, _PAGING), value)))

    def finish_with(self, tag, code, controls=b""):
        self.send(_ber(tag, _ber(10, bytes([code])), _ber(4), _ber(4)) + controls)

    def send(self, operation):
        self.wfile.write(_ber(0x30, _ber(2, self.id), operation))


def _ber(tag, *parts):
    body = b"".join(parts)
    return bytes([tag, 0x84]) + len(body).to_bytes(4) + body


def _read(read):
    if len(head := read(2)) < 2:
        return None
    return head[0], read(head[1] if head[1] < 0x80 else int.from_bytes(read(head[1] - 0x80)))


def _split(data):
    read = BytesIO(data).read
    return list(iter(lambda: _read(read), None))
