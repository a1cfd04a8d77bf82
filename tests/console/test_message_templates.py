import pytest

from tests.messaging.templating import NOTICES, Messenger

LIST = "/console/outreach/templates"


@pytest.fixture
def messenger(system, signed_in):
    return Messenger(system, signed_in)


def test_a_templates_page_shows_its_messages_and_deletes_it_after_asking(console, messenger):
    made = messenger.template(key="news", transactional=False)
    messenger.person(name="Ada Lee", marketingOptOut=True)
    messenger.outcome(messenger.ask(template="news"))

    page = console.open(f"{LIST}/{made['id']}")
    assert "Ada Lee" in page.text
    assert "Opted out of marketing" in page.text

    assert "The template is deleted." in page.press("Delete").press("Yes, delete it").text


def test_a_test_from_the_console_has_sample_data(console, messenger):
    made = messenger.template(title="Order {{ data.parcel }}")
    messenger.person(name="Ada Lee")

    console.open(f"{LIST}/{made['id']}").press("Send test", {"Send it to": "Ada Lee"})

    [mail] = messenger.outbox()
    assert "parcel" in mail["subject"].lower()


def test_a_notice_is_switched_on_and_off(console, messenger):
    def switches():
        return [each["isOn"] for each in messenger.admin.get(NOTICES).json()["data"]]

    page = console.open(LIST).press("Switch on")
    assert switches() == [True, False, False]

    page = page.press("Switch off")
    assert switches() == [False] * 3
    assert "needs changes" in page.press("Open its text").text
