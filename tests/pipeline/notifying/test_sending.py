"""Real messages on a webhook and a mail server: delivery, secrets, and text that stays text."""

import json
import logging
from datetime import datetime

import pytest

from epicore.pipeline.notifying.addresses import Address
from tests.clock import set_clock
from tests.receivers import HOST, mail_server, notify_section
from tests.studies import write_rows

pytestmark = pytest.mark.slow

STUDY = 'report.enabled = false\ncontacts.files = "*.csv"\nmodel.mu = "28d"\n'
SECRET = "s3cr3t-t0ken"


@pytest.fixture
def mail():
    with mail_server() as receiver:
        yield receiver


@pytest.fixture
def stale_study(tmp_path, monkeypatch):
    """Writes a study whose first run has something to tell."""
    set_clock(monkeypatch, datetime(2025, 1, 1))
    write_rows(tmp_path / "moves.csv", [("date", "source", "target"), ("2024-01-01", "A", "B")])

    def write(*urls):
        (tmp_path / "study.toml").write_text(STUDY + notify_section(*urls, stale="14d"))
        return tmp_path / "study.toml"

    return write


def test_each_address_gets_a_message_once_however_late(stale_study, hook, mail, cli):
    study, mail.refusing = stale_study(hook.url, mail.url), True
    for _ in range(2):
        status, _, said = cli("run", study, "--direct")
        assert (status, said.count("could not be sent to address 2 (mailto)")) == (0, 1)
    assert "could not be sent to address 2" in cli("status", study)[1]
    [waiting] = json.loads(cli("status", study, "--format", "json")[1])["undelivered"]
    mail.refusing = False
    for _ in range(2):
        cli("run", stale_study(mail.url, hook.url), "--direct")
    [posted], [mailed] = hook.take(), mail.take()
    assert waiting["title"] == posted.title == mailed.title == "study: the data is stale"
    assert posted.body.split() == mailed.body.split()
    assert "could not be sent" not in cli("status", study)[1]


def test_a_mended_address_gets_what_it_missed_and_secrets_stay_secret(
    stale_study, hook, cli, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("HOOK", f"{hook.url}/{SECRET}")
    study, hook.refusing = stale_study(f"json://me:{SECRET}@{HOST}:{hook.port}/{SECRET}"), True
    outputs = [cli("run", study, "--direct"), cli("status", study), cli("notify", study)]
    assert "503" in outputs[0][2]
    hook.refusing = False
    outputs.append(cli("run", stale_study("${HOOK}"), "--direct"))
    [message] = hook.take()
    assert SECRET not in f"{outputs}{caplog.text}{message}"
    files = [path for path in study.parent.rglob("*") if path.is_file()]
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []
    assert (
        "notify"
        not in cli("sql", "SELECT study FROM runs", "--db", *study.parent.rglob("*.duckdb"))[1]
    )


def test_a_password_from_the_environment_may_hold_any_character(hook, monkeypatch):
    monkeypatch.setenv("PASSWORD", password := "p@ss/w#rd?%41 &:")
    address = Address(1, f"json://me:${{PASSWORD}}@{HOST}:{hook.port}/")
    assert address.send("title", ["text"], "info") is None
    assert hook.credentials == f"me:{password}"


def test_the_test_message_says_for_each_address_whether_it_arrived(stale_study, hook, mail, cli):
    study, hook.refusing = stale_study(hook.url, mail.url), True
    status, output, _ = cli("notify", study)
    first, second = output.splitlines()
    assert first.startswith("address 1 (json): NOT delivered.")
    assert (status, second, len(mail.take())) == (1, "address 2 (mailto): delivered", 1)
    hook.refusing = False
    assert (cli("notify", study)[0], len(hook.take())) == (0, 1)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (f"nosuch://{SECRET}", "does not know the service"),
        (SECRET, "does not know the service"),
        (f"json://${{NOT_SET_ANYWHERE}}/{SECRET}", "NOT_SET_ANYWHERE"),
        (f"mailto://{HOST}:PORT?from=a@example.org&to=b@example.org,{SECRET}", "recipient"),
        (f"mailto://{HOST}:PORT/{SECRET}?from=a@example.org", "missing or wrong"),
        (f"json://{HOST}:PORT/{SECRET} json://{HOST}:PORT/", "several addresses"),
        (f"ntfy://{HOST}:PORT/{SECRET}?mode=private&attach=http://{HOST}:PORT/", "attach="),
        (f"workflows://{HOST}:PORT/a/{SECRET}?Template=http://{HOST}:PORT/", "template="),
        (f"json://{HOST}:PORT/{SECRET}?optional=yes", "optional="),
    ],
)
def test_an_unusable_address_is_an_error_at_once_and_the_others_hear_of_it(
    stale_study, hook, cli, url, cause
):
    study = stale_study(hook.url, url.replace("PORT", str(hook.port)))
    for arguments in (("notify", study), ("run", study, "--direct")):
        status, _, said = cli(*arguments)
        assert (status, "address 2" in said, cause in said, SECRET in said) == (
            2,
            True,
            True,
            False,
        )
    assert [message.title for message in hook.take()] == ["study: a run failed"]


@pytest.mark.parametrize(
    ("section", "cause"),
    [
        (f'notify = "{SECRET}"', "[notify]"),
        (f'notify.urls = ["{SECRET}", "{SECRET}"]', "each address once"),
        (f'notify.urls = [["{SECRET}"]]', "notify.urls"),
        (f'notify.url = "{SECRET}"', "Did you mean urls?"),
        ("notify.stale = 14", '"14d"'),
        ('notify.heartbeat = "7d"', "give urls"),
    ],
)
def test_a_bad_section_is_named_without_its_addresses(tmp_path, cli, section, cause):
    (study := tmp_path / "study.toml").write_text(STUDY + section)
    status, _, said = cli("run", study, "--direct")
    assert (status, cause in said, SECRET in said) == (2, True, False)


def test_text_stays_text(hook, mail):
    text = "<b>O'Brien</b> **loud** :smile: @channel <!here> [a](b)\r\nBcc: other@example.org"
    chats = [f"mmost://{HOST}:{hook.port}/token", f"{hook.url}?format=markdown"]
    for url in (mail.url, f"{mail.url}&format=html", hook.url, *chats):
        assert Address(1, url).send(text, [text], "info") is None
    (plain, html), (posted, *in_chats) = mail.take(), hook.take()
    for message in (plain, posted):
        assert message.title == message.body.strip()
        assert message.body.replace("\u200b", "").split() == text.split()
    assert (plain.raw.get_content_type(), plain.raw["Bcc"]) == ("text/plain", None)
    assert "<b>" not in html.raw.get_body(("html",)).get_content()
    for message in in_chats:
        assert not [mark for mark in ("<b>", "**", "@channel", "<!", "](") if mark in message.body]
        assert "http" not in json.dumps(message.raw)
    assert posted.raw["attachments"] == []
