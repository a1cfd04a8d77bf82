from datetime import date

from tests.outreach.marketer import Marketer, link


def test_a_click_is_exported_with_its_link_as_written(night, warehouse, system, signed_in, api):
    marketer = Marketer(system, signed_in)
    marketer.person()
    campaign = marketer.campaign("EMAIL", callToActionUrl="/up?to={{ user.email }}")
    (mail,) = marketer.dispatch()
    api.get(link(mail, "click"))
    system.drain()
    night()
    assert warehouse("SELECT date, source_id, user_id, link FROM message_clicks") == [
        (date(2030, 3, 1), campaign["id"], "ada", "/up?to={{ user.email }}")
    ]
