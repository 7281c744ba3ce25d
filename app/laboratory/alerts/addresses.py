"""Makes a destination from what a technician knows, so that nobody needs Apprise's URL syntax.

No message here repeats a link: links hold passwords.
"""

import re
from typing import Literal
from urllib.parse import SplitResult, parse_qsl, quote, urlencode, urlsplit

from app.errors import BadInput
from app.laboratory.alerts.sending import service_for
from app.laboratory.alerts.settings import Destination
from app.language import Translator

Security = Literal["starttls", "ssl", "insecure"]
USUAL_PORTS: dict[Security, int] = {"starttls": 587, "ssl": 465, "insecure": 25}
_ADDRESS = re.compile(r"[^@\s,;<>]+@[^@\s,;<>]+\.[^@\s,;<>]+")
_TEAMS_PATH = re.compile(
    r"(?P<direct>/powerautomate/automations/direct(?:/cu/(?P<route>\d+))?)?"
    r"/workflows/(?P<workflow>[\w-]+)/triggers/manual/paths/invoke/?"
)


def from_url(tr: Translator, url: str, name: str = "") -> Destination:
    """Any service that Apprise knows. By default it is named after the service alone, as any part may be a key."""
    service = service_for(url := url.strip())
    if service is None:
        raise BadInput(tr("Apprise cannot use this address. Check it for a missing or mistyped part."))
    return Destination(name=name.strip() or str(service.service_name), url=url)


def email(
    tr: Translator,
    *,
    to: str,
    sender: str,
    server: str,
    port: int | None = None,
    security: Security = "starttls",
    user: str = "",
    password: str = "",
) -> Destination:
    """`to` may hold several addresses. With a password and no `user`, the sender's address logs in."""
    recipients, sender, server = re.findall(r"[^\s,;]+", to), sender.strip(), server.strip()
    if not recipients or not sender:
        raise BadInput(tr("Fill in the address to send to, and the address to send from."))
    for address in (*recipients, sender):
        if not _ADDRESS.fullmatch(address):
            raise BadInput(tr("'{text}' is no e-mail address.", text=address))
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", server):
        raise BadInput(tr("Give the mail server's name alone, without a port or slashes."))
    if user.strip() and not password:
        raise BadInput(tr("A user name needs its password."))
    login = _login(user.strip() or sender, password) if password else ""
    query = {"smtp": server, "mode": security, "from": f"Trekbank <{sender}>", "format": "text"}
    scheme = "mailto" if security == "insecure" else "mailtos"
    place = f"{login}{server}:{port or USUAL_PORTS[security]}"
    url = f"{scheme}://{place}/?{_query(query | {'to': ','.join(recipients)})}"
    return from_url(tr, url, tr("E-mail to {to}", to=", ".join(recipients)))


def teams(tr: Translator, link: str) -> Destination:
    """From the link that a channel's webhook workflow gives."""
    parts = _web_address(tr, link)
    path, given = _TEAMS_PATH.fullmatch(parts.path), dict(parse_qsl(parts.query))
    if path is None or "sig" not in given:
        raise BadInput(tr("This is not the whole link of a Teams workflow. Copy it again from Teams."))
    query = {"image": "no", "pa": "yes" if path["direct"] else "no"}
    query |= {
        key: value for key, value in (("route", path["route"]), ("ver", given.get("api-version"))) if value
    }
    url = f"workflows://{parts.netloc}/{path['workflow']}/{quote(given['sig'], safe='')}/?{_query(query)}"
    return from_url(tr, url, "Teams")


def ntfy(tr: Translator, link: str, token: str = "") -> Destination:
    """From the web address of a topic. Whoever knows a topic can read it, so the name leaves it out."""
    parts = _web_address(tr, link)
    if not re.fullmatch(r"/[\w-]{1,64}/?", parts.path, re.ASCII):
        raise BadInput(tr("The address must end in the topic's name: letters, digits and dashes."))
    query = {"mode": "private", "image": "no"} | ({"token": token.strip()} if token.strip() else {})
    url = f"{'ntfys' if parts.scheme == 'https' else 'ntfy'}://{parts.netloc}{parts.path}?{_query(query)}"
    return from_url(tr, url, tr("ntfy on {host}", host=parts.hostname))


def webhook(tr: Translator, link: str) -> Destination:
    """The message is posted as JSON. Apprise passes on only those parameters that it gets with a dash."""
    parts = _web_address(tr, link)
    query = {f"-{key}": value for key, value in parse_qsl(parts.query, keep_blank_values=True)}
    url = f"{'jsons' if parts.scheme == 'https' else 'json'}://{parts.netloc}{parts.path}?{_query(query)}"
    return from_url(tr, url.rstrip("?"), tr("Webhook on {host}", host=parts.hostname))


def _web_address(tr: Translator, link: str) -> SplitResult:
    try:
        parts = urlsplit(link.strip())
        usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        usable = False
    if not usable or re.search(r"\s", link.strip()):
        raise BadInput(tr("Paste the whole web address, which begins with https:// or http://."))
    return parts


def _login(user: str, password: str) -> str:
    return f"{quote(user, safe='')}:{quote(password, safe='')}@"


def _query(values: dict[str, str]) -> str:
    return urlencode(values, quote_via=quote)
