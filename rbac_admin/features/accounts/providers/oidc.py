"""OpenID Connect sign-in: the code flow with discovery, PKCE and a nonce, through Authlib."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Annotated, Any, Literal
from urllib.parse import quote

import msgspec

from rbac_admin.engine.keys import name_fault
from rbac_admin.features.accounts.credentials import SignInRefused
from rbac_admin.features.accounts.providers import base
from rbac_admin.features.accounts.providers.base import Groups, Identity, Match, Trip
from rbac_admin.features.accounts.providers.claims import (
    Claims,
    groups_in,
    has_one_of,
    match_in,
    value_of,
    verified_email,
)
from rbac_admin.support.errors import SetupError
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import SettingsGroup, Url

SERVICE = "oidc"

# Never "none" or a shared-key algorithm, whatever the provider announces.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_CLOCK_SKEW = 60
_METADATA_SECONDS = 3600
# joserfc's own limits leave no room for a certificate chain in the header, or an 8192-bit key.
_MAX_HEADER = 32_768
_MAX_SIGNATURE = 4096
_BASIC = "client_secret_basic"
_GRANT_HINT = (
    "the code is spent, or the redirect URI, the client or the PKCE verifier does not match"
)


class OpenIDSettings(SettingsGroup, frozen=True):
    oidc_issuer: Url | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: str | None = None
    oidc_auth_method: Literal["client_secret_basic", "client_secret_post"] | None = None
    oidc_scopes: str = "openid profile email"
    oidc_name: str = ""
    oidc_groups_claim: str | None = None
    oidc_groups_absent: Literal["refuse", "empty"] = "refuse"
    oidc_match_claim: str | None = None
    oidc_match_prefix: str = ""
    oidc_require_claim: Annotated[str, msgspec.Meta(pattern=r"^[^=\s]+ *= *[^,\s]")] | None = None


class _Metadata(msgspec.Struct):
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    token_endpoint_auth_methods_supported: tuple[str, ...] = (_BASIC,)


def configured(config: Mapping[str, Any]) -> Iterator["OpenID"]:
    settings = OpenIDSettings.read(config)
    if settings.oidc_issuer and settings.oidc_client_id:
        base.insist_on_https("RBAC_OIDC_ISSUER", settings.oidc_issuer)
        if not all(map(find_spec, ("authlib", "joserfc", "requests"))):
            raise SetupError("OpenID Connect needs an extra: pip install 'rbac-admin[oidc]'")
        yield OpenID(settings.oidc_issuer, settings)
    elif settings.oidc_issuer or settings.oidc_client_id or settings.oidc_client_secret:
        raise SetupError("OpenID Connect needs both RBAC_OIDC_ISSUER and RBAC_OIDC_CLIENT_ID.")


class OpenID:
    name = service = SERVICE
    icon = "shield-lock"

    def __init__(self, issuer: str, settings: OpenIDSettings) -> None:
        # Links outlive the setting, so whether it was typed with a final slash must not matter.
        self.issuer = issuer.rstrip("/")
        self._settings = settings
        self._discovered: tuple[float, _Metadata] | None = None

    @property
    def label(self) -> str:
        return self._settings.oidc_name or _("Single sign-on")

    def authorization_url(self, trip: Trip) -> str:
        metadata = self._metadata()
        with self._step("authorization URL"), self._client(metadata, trip) as client:
            url, _state = client.create_authorization_url(
                metadata.authorization_endpoint, trip.state, trip.verifier, nonce=trip.nonce
            )
        return str(url)

    def identify(self, trip: Trip, code: str) -> Identity:
        metadata = self._metadata()
        with self._step("token request"):
            token = self._exchange(metadata, trip, code)
        with self._step("ID token"):
            claims = self._verified_claims(metadata, trip, token)
        subject = claims["sub"]
        if not isinstance(subject, str) or name_fault(subject):
            raise base.service_failed(self, "the ID token's subject cannot be stored")
        profile: Claims = {}
        if self._lacks_a_claim(claims):
            profile = self._userinfo(metadata, token, subject)
        elif "name" not in claims:
            with suppress(SignInRefused):
                profile = self._userinfo(metadata, token, subject)
        self._check_required_claim(claims, profile)
        known = {**claims, **profile}
        name = base.display_text(known.get("name") or known.get("preferred_username"))
        # Read each separately: email_verified in one does not vouch for the other's address.
        email = verified_email(profile, self.issuer) or verified_email(claims, self.issuer)
        groups, match = self._groups(claims, profile), self._match(claims, profile)
        return Identity(SERVICE, self.issuer, subject, None, name, email, groups, match)

    def _lacks_a_claim(self, claims: Claims) -> bool:
        """Whether the ID token leaves out what a setting names, so that userinfo has to answer."""
        groups, match = self._settings.oidc_groups_claim, self._settings.oidc_match_claim
        if groups and groups_in(claims, groups) is None:
            return True
        if match == "email" and "email_verified" not in claims:
            return True
        required, _values = self._required_claim()
        return any(name and value_of(claims, name) is None for name in (match, required))

    def _required_claim(self) -> tuple[str, list[str]]:
        name, _sign, values = (self._settings.oidc_require_claim or "").partition("=")
        return name.strip(), [value.strip() for value in values.split(",") if value.strip()]

    def _check_required_claim(self, claims: Claims, profile: Claims) -> None:
        name, wanted = self._required_claim()
        found = value_of(claims, name)
        if name and not has_one_of(value_of(profile, name) if found is None else found, wanted):
            base.log.warning("The claim %r does not meet RBAC_OIDC_REQUIRE_CLAIM.", name)
            raise SignInRefused(
                _(
                    "That account at %(service)s may not sign in here. Use the one that your "
                    "organisation gave you.",
                    service=self.label,
                )
            )

    def _userinfo(self, metadata: _Metadata, token: Mapping[str, Any], subject: str) -> Claims:
        if not metadata.userinfo_endpoint:
            return {}
        with self._step("userinfo"):
            bearer = {"Authorization": f"Bearer {token['access_token']}"}
            profile: Claims = _fetch(metadata.userinfo_endpoint, bearer)
            if profile["sub"] != subject:
                raise base.service_failed(self, "userinfo is about another subject")
        return profile

    def _groups(self, claims: Claims, profile: Claims) -> Groups | None:
        if not (claim := self._settings.oidc_groups_claim):
            return None
        names = groups_in(claims, claim)
        if names is None:
            names = groups_in(profile, claim)
        if names is None and self._settings.oidc_groups_absent == "empty":
            names = frozenset()
        return Groups(claim, names)

    def _match(self, claims: Claims, profile: Claims) -> Match | None:
        claim, issuer = self._settings.oidc_match_claim, self.issuer
        value = claim and (match_in(claims, claim, issuer) or match_in(profile, claim, issuer))
        return Match(value, self._settings.oidc_match_prefix) if value else None

    def _exchange(self, metadata: _Metadata, trip: Trip, code: str) -> Any:
        def ask(basic: tuple[str, str] | None = None) -> Any:
            with self._client(metadata, trip) as client:
                return client.fetch_token(
                    metadata.token_endpoint,
                    auth=basic,
                    grant_type="authorization_code",
                    code=code,
                    code_verifier=trip.verifier,
                    allow_redirects=False,
                )

        if self._auth_method(metadata) != _BASIC:
            return ask()
        # RFC 6749 form-encodes the two halves of a Basic header, but not every provider decodes
        # them. Most secrets read the same either way. For the rest both are tried: a refused
        # client does not spend the code. Authlib is left out of it, as only some versions encode.
        id, secret = self._settings.oidc_client_id or "", self._settings.oidc_client_secret or ""
        both = id + secret
        if "+" in both or "%" in both or ":" in id or not both.isascii():
            try:
                return ask((quote(id, safe=""), quote(secret, safe="")))
            except Exception as error:
                if getattr(error, "error", None) not in ("invalid_client", "unauthorized_client"):
                    raise
        return ask((id, secret))

    def _signing_keys(self, metadata: _Metadata) -> Any:
        """Fetched each time, so that a key which the provider withdraws stops working at once."""
        from joserfc.jwk import KeySet

        document, keys = _fetch(metadata.jwks_uri), []
        for key in document.get("keys") or ():
            # Skip a key that cannot be parsed, such as one of a newer type.
            with suppress(Exception):
                if key["kty"] in ("RSA", "EC"):
                    keys += KeySet.import_key_set({"keys": [key]}).keys
        if not keys:
            cause = "the key set has no RSA or EC key; give this client a signing key"
            raise base.service_failed(self, cause)
        return KeySet(keys)

    def _verified_claims(
        self, metadata: _Metadata, trip: Trip, token: Mapping[str, Any]
    ) -> dict[str, Any]:
        from authlib.oidc.core import CodeIDToken
        from joserfc import jwt
        from joserfc.jws import JWSRegistry

        keys = self._signing_keys(metadata)
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        registry.max_header_length = _MAX_HEADER
        registry.max_signature_length = _MAX_SIGNATURE
        decoded = jwt.decode(token["id_token"], keys, registry=registry)
        client_id = self._settings.oidc_client_id
        expected: dict[str, Any] = {
            "iss": {"essential": True, "value": metadata.issuer},
            "aud": {"essential": True, "value": client_id},
        }
        asked = {"nonce": trip.nonce, "client_id": client_id, "access_token": token["access_token"]}
        claims = CodeIDToken(decoded.claims, decoded.header, expected, asked)
        claims.validate(leeway=_CLOCK_SKEW)
        return dict(claims)

    def _auth_method(self, metadata: _Metadata) -> str:
        if not self._settings.oidc_client_secret:
            return "none"
        basic = _BASIC in metadata.token_endpoint_auth_methods_supported
        return self._settings.oidc_auth_method or (_BASIC if basic else "client_secret_post")

    def _client(self, metadata: _Metadata, trip: Trip) -> Any:
        from authlib.integrations.requests_client import OAuth2Session

        settings = self._settings
        return OAuth2Session(
            settings.oidc_client_id,
            settings.oidc_client_secret,
            token_endpoint_auth_method=self._auth_method(metadata),
            scope=" ".join(dict.fromkeys(["openid", *settings.oidc_scopes.split()])),
            redirect_uri=trip.redirect_uri,
            code_challenge_method="S256",
            default_timeout=base.TIME_OUT,
        )

    def _metadata(self) -> _Metadata:
        if self._discovered and time.monotonic() < self._discovered[0]:
            return self._discovered[1]
        with self._step("discovery"):
            document = _fetch(f"{self.issuer}/.well-known/openid-configuration")
            found = msgspec.convert(document, _Metadata)
        if "{tenantid}" in found.issuer:
            raise base.service_failed(self, "discovery: put the tenant's GUID in RBAC_OIDC_ISSUER")
        if found.issuer.rstrip("/") != self.issuer:
            raise base.service_failed(self, f"discovery names the issuer {found.issuer!r}")
        endpoints = (found.authorization_endpoint, found.token_endpoint, found.jwks_uri)
        if not all(map(base.is_protected, (*endpoints, found.userinfo_endpoint or self.issuer))):
            raise base.service_failed(self, "discovery names an endpoint without HTTPS")
        self._discovered = (time.monotonic() + _METADATA_SECONDS, found)
        return found

    @contextmanager
    def _step(self, step: str) -> Iterator[None]:
        """Turn any error into a refusal: the three libraries used here each raise their own."""
        try:
            yield
        except SignInRefused:
            raise
        except Exception as error:
            code = base.error_code(getattr(error, "error", None))
            if code == "invalid_grant":
                raise base.code_refused(self, f"{step}: {code} ({_GRANT_HINT})") from None
            facts = (
                type(error).__name__,
                code,
                getattr(error, "claim", None),
                getattr(getattr(error, "response", None), "status_code", None),
            )
            cause = " ".join(str(fact) for fact in facts if fact)
            raise base.service_failed(self, f"{step}: {cause}") from None


def _fetch(url: str, headers: Mapping[str, str] | None = None) -> Any:
    import requests

    response = requests.get(url, headers=headers, timeout=base.TIME_OUT, allow_redirects=False)
    if response.status_code != 200:
        raise requests.HTTPError(response=response)
    return response.json()
