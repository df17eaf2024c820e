"""WSGI middleware that admits only requests which came through edge-auth.

Needs: pip install PyJWT
"""

import base64
import hashlib
import json

import jwt

CLOCK_SKEW_SECONDS = 5
REFUSAL = json.dumps({"error": {"messages": ["Requests must come through the gateway."]}}).encode()


def _is_for(claims, target):
    """With COMPACT_ASSERTION, a long target is signed as its hash."""
    if "htu" in claims:
        return claims["htu"] == target
    digest = hashlib.sha256(target.encode("latin-1")).digest()
    return claims.get("htu_sha256") == base64.urlsafe_b64encode(digest).rstrip(b"=").decode()


def _private_by_default(start_response):
    """Keeps one caller's answer out of shared caches, unless the app sets Cache-Control."""

    def start(status, headers, *exc_info):
        if not any(name.lower() == "cache-control" for name, _ in headers):
            headers = [*headers, ("Cache-Control", "private")]
        return start_response(status, headers, *exc_info)

    return start


class EdgeAuth:
    """Sets environ["edge_auth.caller"], or answers 403.

    Pass two secrets while ORIGIN_SECRET is being rotated.
    """

    def __init__(self, app, secrets: list[str]):
        self.app = app
        self.keys = [secret.encode() for secret in secrets]
        if not self.keys or any(len(key) < 32 for key in self.keys):
            raise ValueError("EdgeAuth needs at least one secret, each of 32 bytes or more")

    def __call__(self, environ, start_response):
        claims = self._verified_claims(environ.get("HTTP_X_AUTH_ASSERTION", ""))
        # PATH_INFO is already decoded, and the Worker signed the target as it sent it.
        # Gunicorn keeps that in RAW_URI, most other servers in REQUEST_URI.
        target = environ.get("RAW_URI") or environ["REQUEST_URI"]
        start_response = _private_by_default(start_response)
        if claims is None or claims["htm"] != environ["REQUEST_METHOD"] or not _is_for(claims, target):
            start_response("403 Forbidden", [("Content-Type", "application/json")])
            return [REFUSAL]
        environ["edge_auth.caller"] = claims
        return self.app(environ, start_response)

    def _verified_claims(self, assertion):
        # `exp` bounds the age. Checking `iat` too would refuse everything when our clock is behind.
        options = {"require": ["exp", "htm"], "verify_iat": False}
        for key in self.keys:
            try:
                return jwt.decode(assertion, key, ["HS256"], options, leeway=CLOCK_SKEW_SECONDS)
            except jwt.InvalidTokenError:
                continue
        return None
