import json

import pytest

from ovl_audit.alerts.notice import Notice
from tests.alerts.samples import CAUSES, REPORT, RUN, alert, channel

SUMMARY = f"fraud day-2: the verdict is drift (previously clean). {CAUSES[0]}"
MARKUP = "<!channel> <at>Ann</at> *bold* [click](https://other.example) &lt; {{DATE(x)}}\nnext"


def posted(hook, name, sent):
    channel(**{name: {"url_env": "HOOK"}}).send(sent)
    return json.loads(hook.posts[-1][2])


def test_a_notice_names_each_cause_once():
    notice = Notice.of(alert())
    assert notice.paragraphs == (SUMMARY, f"Cause: {CAUSES[1]}")
    assert notice.links == {"Open the report": REPORT, "Open the run": RUN}


def test_an_alert_of_an_earlier_release_links_to_its_run():
    old = {key: value for key, value in alert().items() if key not in ("report", "causes")}
    assert Notice.of(old) == Notice((SUMMARY,), {"Open the run": RUN})


@pytest.mark.parametrize("place", ["/srv/a&b/report.html", "s3://b/report.html", "javascript:x"])
def test_only_a_web_address_is_a_link(place):
    notice = Notice.of(alert(CAUSES[:1], run=place, report=place))
    assert notice == Notice((SUMMARY, f"Report: {place}"), {})


def test_slack_shows_the_causes_and_links(hook):
    message = posted(hook, "slack", alert())
    assert message["text"] == SUMMARY
    assert [block["text"]["text"] for block in message["blocks"]] == [
        SUMMARY,
        f"Cause: {CAUSES[1]}",
        "<https://reports.example/day-2/report.html?a=1&amp;b=2|Open the report>",
        f"<{RUN}|Open the run>",
    ]


def test_users_text_is_no_markup_in_slack(hook):
    sent = alert([MARKUP, f"Also {MARKUP}"], report="https://r.example/a|b> <!here>")
    message = posted(hook, "slack", sent)
    first, second, report, _ = (block["text"] for block in message["blocks"])
    for text in (first, second):
        assert text["type"] == "plain_text"
        assert "&lt;!channel&gt;" in text["text"]
        assert "&amp;lt;" in text["text"]
        assert "https://" not in text["text"]
    assert (message["text"], message["mrkdwn"]) == (first["text"], False)
    assert report["text"] == "<https://r.example/a%7Cb%3E%20%3C!here%3E|Open the report>"


def test_teams_gets_a_card_of_plain_text_and_buttons(hook):
    message = posted(hook, "teams", alert([CAUSES[0], MARKUP]))
    (attachment,) = message["attachments"]
    assert message["type"] == "message"
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    card = attachment["content"]
    first, second = (block["inlines"][0] for block in card["body"])
    assert first == {"type": "TextRun", "text": SUMMARY}
    assert second["type"] == "TextRun"
    assert "<at>Ann</at> *bold*" in second["text"]
    assert "{{DATE" not in second["text"]
    assert [action["url"] for action in card["actions"]] == [REPORT, RUN]


@pytest.mark.parametrize("character", ["&", "😀", '"', "\x00", "\udc80"])
@pytest.mark.parametrize("length", [150, 1900, 20_000])
def test_long_alerts_fit_each_service(hook, character, length):
    causes = [f"{number}{character * 20_000}" for number in range(50)]
    place = f"https://r.example/{character * length}"
    sent = alert(causes, window=character * 20_000, run=f"{place}/run", report=place)
    blocks = posted(hook, "slack", sent)["blocks"]
    assert len(blocks) <= 50
    assert max(len(block["text"]["text"]) for block in blocks) <= 3000
    posted(hook, "teams", sent)
    assert len(hook.posts[-1][2]) < 21_000
