import html
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from rich.console import Console

from ovl_audit.findings import ColumnFinding
from ovl_audit.report import harm
from ovl_audit.report.advice import next_steps
from ovl_audit.report.banner import headline
from ovl_audit.report.markdown import render_markdown
from ovl_audit.report.page import render_html
from ovl_audit.report.terminal import render_terminal
from tests.report import audits

MARKUP = [
    audits.HOSTILE,
    "![x](y.png)",
    "a | b",
    "a \\| b",
    "**bold** _it_ `code` ~~gone~~",
    "# heading",
    "- item",
    "1. item",
    "---",
    "&amp; &#35;",
    "[bold red]x[/] :smile:",
]


def as_html(findings):
    return (
        MarkdownIt("commonmark")
        .enable(["table", "strikethrough"])
        .render(render_markdown(findings))
    )


def tags(page):
    return re.findall(r"<[^>]+>", page)


def in_terminal(findings, width=200):
    console = Console(width=width, color_system=None)
    with console.capture() as capture:
        console.print(render_terminal(findings))
    return capture.get()


@pytest.mark.parametrize("text", MARKUP)
def test_markup_in_a_name_stays_text(text):
    page = as_html(audits.backdoored(text))
    assert tags(page) == tags(as_html(audits.backdoored()))
    assert f"<td>{text}</td>" in html.unescape(page)
    assert text in in_terminal(audits.backdoored(text))


@settings(max_examples=150)
@given(st.text("a1 \n\t\\`*_[]()<>|~#+-=.!&;:", min_size=1, max_size=8).filter(str.strip))
def test_no_name_changes_the_structure_of_the_markdown(text):
    assert tags(as_html(audits.backdoored(text))) == tags(as_html(audits.backdoored()))


def test_plain_names_stay_readable_as_raw_markdown():
    assert "| wind_speed |" in render_markdown(audits.backdoored("wind_speed"))


def test_the_summarys_heading_starts_with_the_verdict_unless_that_would_hide_a_fall():
    usual, worse = (render_markdown(audits.judged(audits.clean(), s)) for s in ("usual", "worse"))
    assert usual.startswith("## ovl-audit: Clean")
    assert worse.startswith("## ovl-audit: Performance worse")


def test_columns_that_were_left_out_are_named_and_come_first():
    read = [
        ColumnFinding(name=name, type=kind, compared=kind != "id", reason="", parsed=False)
        for name, kind in (("age", "number"), (audits.HOSTILE, "id"))
    ]
    findings = replace(audits.clean(), columns=read)
    for text in (in_terminal(findings), html.unescape(as_html(findings))):
        assert f"Columns not compared: {audits.HOSTILE} (id)." in text
    table = render_html(findings, audits.table_exhibits()).partition('id="columns"')[2]
    assert table.index(html.escape(audits.HOSTILE)) < table.index("<td>age")


def test_control_characters_are_spelt_out():
    findings = audits.backdoored("a\x1b[2J\x9b\r\u202eb")
    for text in (in_terminal(findings), render_markdown(findings)):
        assert not set(text) & set("\x1b\x9b\r\u202e")
        assert "x1b" in text


@pytest.mark.parametrize("findings", audits.every_kind().values(), ids=audits.every_kind())
def test_both_forms_give_the_same_sentences(findings):
    for text in (in_terminal(findings, width=600), html.unescape(as_html(findings))):
        assert headline(findings) in text
        assert harm.statement(findings) in text
        assert harm.basis(findings) in text
        assert next_steps(findings)[0] in text
        assert text.index(harm.statement(findings)) < text.index("What moved")
        assert text.index("What moved") < text.index("What to do") < text.index("Overlap with")
        assert not re.search(r"\b(None|nan|n/a)\b", text)
