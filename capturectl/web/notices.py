"""Plain pages that must work when the built ones are out of reach."""

import base64
import hashlib
from html import escape

from aiohttp import web

_STYLE = """
:root { color-scheme: dark; font: 16px/1.5 system-ui, sans-serif; }
body { display: grid; place-items: center; min-height: 90vh; background: #0c0f14; color: #eef1f6; }
main { width: min(26rem, 80vw); padding: 2rem; border-radius: 16px; background: #151a22; }
h1 { margin: 0; font-size: 1.35rem; }
p { margin: .5rem 0 0; color: #a3adbd; }
form { display: flex; gap: .5rem; margin-top: 1.25rem; }
input, button { padding: .65rem 1rem; border: 0; border-radius: 10px; font: inherit; }
input { flex: 1; min-width: 0; background: #0c0f14; box-shadow: 0 0 0 1px #394354; }
button { background: #5eeab8; color: #06251a; font-weight: 600; }
"""
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)
_TOKEN_FORM = (
    '<form method="post"><input name="token" type="password" aria-label="Token" '
    'autocomplete="current-password" required autofocus><button>Sign in</button></form>'
)


def refusal(request: web.Request, status: int, cause: str, remedy: str) -> web.Response:
    """A page for a person, and JSON for a program. A 401 page asks for the token."""
    if "text/html" not in request.headers.get("Accept", ""):
        return web.json_response({"error": {"cause": cause, "remedy": remedy}}, status=status)
    page = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>capturectl</title><style>{_STYLE}</style>"
        f"<main><h1>{escape(cause)}</h1><p>{escape(remedy)}</p>"
        f"{_TOKEN_FORM if status == 401 else ''}</main></html>"
    )
    headers = {"Content-Security-Policy": _POLICY}
    return web.Response(status=status, text=page, content_type="text/html", headers=headers)
