"""A real OpenLDAP server on loopback, with a certificate from an authority made for the test."""

import os
import shutil
import socket
import subprocess
from base64 import b64encode
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from uuid import NAMESPACE_X500, uuid5

import ldap3
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.directory import eventually
from tests.support.servers import running

BASE = "dc=example,dc=com"
READER, LIMITED, BLIND, ROOT = (f"cn={n},{BASE}" for n in ("reader", "limited", "blind", "root"))
# Every secret holds HUSH, so that tests can look for it.
SECRET = "HUSH-of-the-reader"

_CONFIG = """
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
include /etc/ldap/schema/nis.schema
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload ppolicy
# As in Active Directory, a DN with an empty password is an anonymous bind that succeeds.
allow bind_anon_dn
{tls}
sizelimit size.soft=500 size.hard=500 size.prtotal=unlimited
database mdb
suffix "{base}"
rootdn "{root}"
rootpw {secret}
directory {folder}
maxsize 200000000
dbnosync
index objectClass,entryUUID,uid eq
limits dn.exact="{limited}" size.prtotal=500
access to attrs=userPassword by anonymous auth by * none
access to dn.base="{base}" by * read
access to * by dn.exact="{blind}" none by users read by anonymous auth
overlay ppolicy
"""


def person_dn(uid):
    return f"uid={uid},ou=people,{BASE}"


def group_dn(name):
    return f"cn={name},ou=groups,{BASE}"


def id_of(dn):
    """Our id for the entry that was first made under this DN."""
    return f"ldap:{uuid5(NAMESPACE_X500, dn)}"


def person(uid, **more):
    names = {"uid": uid, "cn": uid.title(), "sn": uid, "userPassword": f"HUSH {uid}"}
    return person_dn(uid), {"objectClass": "inetOrgPerson", **names, **more}


def group(name, *members):
    return group_dn(name), {"objectClass": "groupOfNames", "cn": name, "member": list(members)}


def make_certificates(folder, address="127.0.0.1", *, key_usage=True):
    """Writes ca.pem, and server.pem and server.key for the address. Gives the first."""
    folder.mkdir(exist_ok=True)
    ca_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    now, pem = datetime.now(UTC), serialization.Encoding.PEM
    ca = x509.Name.from_rfc4514_string("CN=Test authority")

    def write(file, subject, public, *extensions):
        builder = x509.CertificateBuilder(
            ca, subject, public, x509.random_serial_number(), now - day, now + day
        )
        for extension in (
            *extensions,
            x509.SubjectKeyIdentifier.from_public_key(public),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()),
        ):
            builder = builder.add_extension(extension, isinstance(extension, x509.BasicConstraints))
        (folder / file).write_bytes(builder.sign(ca_key, hashes.SHA256()).public_bytes(pem))

    day = timedelta(days=1)
    usage = [x509.KeyUsage(*[False] * 5, True, *[False] * 3)] if key_usage else []
    write("ca.pem", ca, ca_key.public_key(), x509.BasicConstraints(True, None), *usage)
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))])
    write("server.pem", x509.Name.from_rfc4514_string("CN=slapd"), key.public_key(), names)
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "server.key").write_bytes(key.private_bytes(pem, *plain))
    return str(folder / "ca.pem")


class Slapd:
    def __init__(self, port, tls_port, ca_file, process):
        self.url, self.ldaps_url = f"ldap://127.0.0.1:{port}", f"ldaps://127.0.0.1:{tls_port}"
        self.ca_file = ca_file
        self.process = process
        # For the test's own edits. They raise if they fail.
        self.admin = ldap3.Connection(
            ldap3.Server(self.url, get_info=ldap3.NONE), ROOT, SECRET, raise_exceptions=True
        )
        self.admin.bind()

    def settings(self, **more):
        return {
            "RBAC_LDAP_URL": self.url,
            "RBAC_LDAP_CA_FILE": self.ca_file,
            "RBAC_LDAP_BIND_DN": READER,
            "RBAC_LDAP_BIND_PASSWORD": SECRET,
            "RBAC_LDAP_BASE_DN": BASE,
            **more,
        }

    def add(self, dn, attributes):
        self.admin.add(dn, attributes=attributes)

    def set(self, dn, **attributes):
        self.admin.modify(dn, {k: [(ldap3.MODIFY_REPLACE, v)] for k, v in attributes.items()})


@contextmanager
def slapd(folder, entries, *, certified="127.0.0.1", key_usage=True):
    """Serves (dn, attributes) pairs. With ``certified=None`` it offers no TLS."""
    program = shutil.which("slapd", path=f"{os.environ['PATH']}:/usr/sbin")
    if program is None:
        pytest.skip("slapd is not installed")
    ca_file = make_certificates(folder, certified or "127.0.0.1", key_usage=key_usage)
    tls = f"TLSCertificateFile {folder}/server.pem\nTLSCertificateKeyFile {folder}/server.key"
    names = {"base": BASE, "root": ROOT, "limited": LIMITED, "blind": BLIND, "secret": SECRET}
    config, ldif = folder / "slapd.conf", folder / "entries.ldif"
    config.write_text(_CONFIG.format(tls=tls if certified else "", folder=folder, **names))
    ldif.write_text("\n".join(_ldif(*entry) for entry in [*_frame(), *entries]))
    subprocess.run([program, "-T", "add", "-q", "-f", config, "-l", ldif], check=True)
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        port, tls_port = a.getsockname()[1], b.getsockname()[1]
    urls = f"ldap://127.0.0.1:{port}/" + (f" ldaps://127.0.0.1:{tls_port}/" if certified else "")
    with running([program, "-d", "0", "-f", config, "-h", urls]) as process:
        eventually(lambda: process.poll() is not None or _listens(port))
        server = Slapd(port, tls_port, ca_file, process)
        try:
            yield server
        finally:
            server.admin.socket.close()


def _frame():
    yield BASE, {"objectClass": ["dcObject", "organization"], "dc": "example", "o": "Example"}
    for unit in ("people", "groups"):
        yield f"ou={unit},{BASE}", {"objectClass": "organizationalUnit", "ou": unit}
    for dn in (READER, LIMITED, BLIND):
        name = dn.partition(",")[0].removeprefix("cn=")
        yield dn, {"objectClass": "person", "cn": name, "sn": name, "userPassword": SECRET}


def _ldif(dn, attributes):
    everything = {"dn": dn, **attributes, "entryUUID": id_of(dn).removeprefix("ldap:")}
    return "".join(
        f"{name}:: {b64encode(value.encode()).decode()}\n"
        for name, values in everything.items()
        for value in ([values] if isinstance(values, str) else values)
    )


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
