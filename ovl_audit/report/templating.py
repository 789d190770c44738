"""The Jinja environment behind the page and the figures."""

import base64
import hashlib
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ovl_audit import formatting
from ovl_audit.findings import BACKDOORS


def render(template: str, **context: object) -> Markup:
    """Fill a template. Whatever is not ``Markup`` is escaped, cut short and made printable."""
    return Markup(_environment().get_template(template).render(context))


def render_page(template: str, **context: object) -> str:
    """Fill a template that extends ``document.html``."""
    style = render("page.css")
    # The page's security policy admits this one stylesheet, by its hash, and nothing else.
    style_hash = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    return str(render(template, style=style, style_hash=style_hash, **context))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ovl_audit.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else formatting.printable(value),
    )
    for show in (formatting.decimal, formatting.name, formatting.p_value, formatting.percent):
        environment.filters[show.__name__] = show
    environment.globals.update(abridged=formatting.abridged, BACKDOORS=BACKDOORS)
    return environment
