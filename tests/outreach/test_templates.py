"""What a title or a message may say."""

import tracemalloc

import pytest

from handbill.audience.tables import User
from handbill.messaging.rendering import personalising
from tests.banners.builders import faulty_fields
from tests.outreach.marketer import CAMPAIGNS, DEVICES, at, draft, link

HUGE = 10**17
LONG = "{% capture s %}{% for i in (1..1000) %}abcdefghijklmnopqrs{% endfor %}{% endcapture %}"


def looped(body, times=1000):
    return f"{{% for i in (1..{times}) %}}{body}{{% endfor %}}"


REFUSED = {
    "unclosed output": "{{ user.name",
    "unclosed tag": "{% if user.name %}",
    "unknown root": "{{ name }}",
    "whole user": "{{ user }}",
    "all attributes": "{{ user.attributes }}",
    "misspelt": "{{ user.fristName }}",
    "misspelt with a default": "{{ user.fristName | default: 'there' }}",
    "misspelt condition": "{% if offer.cod %}a{% endif %}",
    "misspelt in another branch": "{% if user.tier == 'GOLD' %}{{ user.nam }}{% endif %}",
    "unknown filter in another branch": "{% if false %}{{ 1 | shout }}{% endif %}",
    "python attribute": "{{ user.__class__ }}",
    "file": "{% include 'email.html' %}",
    "division by zero": "{{ 1 | divided_by: 0 }}",
    "deep": "{% if true %}" * 200 + "{% endif %}" * 200,
    "long loop": looped("", 1001),
    "nested loops": looped(looped("", 40), 40),
    "long output": looped("a" * 21),
    "searched range": f"{{% if (1..{HUGE}) contains 'a' %}}{{% endif %}}",
    "range in elsif": f"{{% if false %}}{{% elsif (1..{HUGE}) contains 'a' %}}{{% endif %}}",
    "range in liquid": f"{{% liquid assign r = (1..{HUGE})\n if r contains 'a'\n endif %}}",
    "range as argument": f"{{% assign r = nil | default: (1..{HUGE}) %}}",
    "skipped range": f"{{% for i in (1..{HUGE}) offset: {HUGE - 1} %}}{{% endfor %}}",
    "computed range": f"{{% assign n = {HUGE} %}}{{% if (1..n) contains 'a' %}}{{% endif %}}",
    "doubled text": "{% assign s = 'a' %}" + looped("{% assign s = s | append: s %}"),
    "doubled capture": LONG + looped("{% capture s %}{{ s }}{{ s }}{% endcapture %}"),
    "squared number": "{% assign n = 9 %}" + looped("{% assign n = n | times: n %}"),
    "multiplied text": LONG + "{{ s | replace: '', s | size }}",
    "joined text": LONG + "{{ (1..1000) | join: s | size }}",
    "encoded again and again": "{{ 'a'" + " | base64_encode" * 200 + " | size }}",
    "slow filter in a loop": looped("{% assign u = (1..1000) | uniq %}"),
}


@pytest.mark.parametrize("source", REFUSED.values(), ids=REFUSED)
def test_a_broken_or_greedy_template_is_refused_in_little_memory(started_system, source):
    with started_system.activated():
        personalising.check("{{ 'The library is loaded' | size }}", None)
        tracemalloc.start()
        try:
            with pytest.raises(personalising.BadTemplate):
                personalising.check(source, None)
            assert tracemalloc.get_traced_memory()[1] < 5_000_000
        finally:
            tracemalloc.stop()


def test_templates_are_filled_in_for_each_user(marketer, clock):
    clock.set("2027-04-02T01:00")  # It is still the 1st in UTC.
    marketer.person(name="Ada King", segments=["a", "b"])
    offer = marketer.offer(discountPercentage=12.5, validUntil="2027-04-30")
    campaign = marketer.campaign(promotionalItemId=offer["id"])
    for source, for_ada, for_a_stranger in (
        ("Hi {{ user.firstName | default: 'there' }}", "Hi Ada", "Hi there"),
        ("{% if user.name %}{{ user.first_name | upcase }}{% else %}?{% endif %}", "ADA", "?"),
        ("{% for s in user.segments %}{{ forloop.index }}{{ s }}{% endfor %}", "1a2b", ""),
        ("{% assign n = user.segments.size %}{{ n | plus: 1 }}", "3", "1"),
        ("{{ user.segments | join: ', ' }}", "a, b", ""),
        ("{{ offer.discountPercentage }}% {{ offer.promoCode }}", *["12.5% SAVE"] * 2),
        ("{{ offer.validUntil | date: '%d %B' }}", *["30 April"] * 2),
        ("{{ 'now' | date: '%d' }}{{ offer.validFrom | date: '%d' }}", *["02"] * 2),
    ):
        marketer.admin.put(at(campaign), json={"message": source}).raise_for_status()
        shown = [marketer.shown(user)[0]["message"] for user in ("ada", "stranger")]
        assert shown == [for_ada, for_a_stranger]


@pytest.mark.parametrize(
    ("name", "first"),
    [("Lee, Pat", "Pat"), ("Dr. Pat Lee", "Pat"), ("Mr Lee", None), ("Pat", "Pat"), (" ", None)],
)
def test_a_first_name_is_neither_a_surname_nor_a_title(system, name, first):
    assert personalising.variables(User(name=name), "FREE", None)["user"]["firstName"] == first


def test_a_missing_name_is_the_first_and_the_last_together(system):
    for name, last, expected in (
        (None, "Lee", "Pat Lee"),
        ("Dr. Lee", "Lee", "Dr. Lee"),
        (None, None, None),
    ):
        user = User(name=name, first_name="Pat", last_name=last)
        assert personalising.variables(user, "FREE", None)["user"]["name"] == expected


def test_templates_read_attributes_and_the_other_details(marketer):
    attributes = {"plan": "<b>Pro</b> & {{ 1 }}", "Shoe size": 42, "pets": ["cat", "dog"]}
    details = {"timeZone": "Asia/Tokyo", "language": "ja", "createdAt": "2024-02-29"}
    marketer.person(firstName="Mary Ann", lastName="Lee", attributes=attributes, **details)
    campaign = marketer.campaign()
    for source, for_ada, for_a_stranger in (
        (
            "{{ user.firstName }}|{{ user.lastName }}|{{ user.name }}",
            "Mary Ann|Lee|Mary Ann Lee",
            "||",
        ),
        ("{{ user.timeZone }}|{{ user.language }}", "Asia/Tokyo|ja", "|"),
        ("{{ user.createdAt | date: '%d %B %Y' }}", "29 February 2024", ""),
        ("{{ user.attributes.plan | default: 'none' }}", attributes["plan"], "none"),
        ("{% if user.attributes['Shoe size'] > 40 %}large{% endif %}", "large", ""),
        ("{{ user.attributes.pets | join: '+' }}", "cat+dog", ""),
        ("{{ user.attributes.size }}{{ user.attributes.first }}{{ user.attributes.keys }}", "", ""),
    ):
        marketer.admin.put(at(campaign), json={"message": source}).raise_for_status()
        shown = [marketer.shown(user)[0]["message"] for user in ("ada", "stranger")]
        assert shown == [for_ada, for_a_stranger]

    image = "https://shop.example/{{ user.attributes.plan }}"
    marketer.campaign("EMAIL", message="{{ user.attributes.plan }}", imageUrl=image)
    [mail] = marketer.dispatch()
    assert "&lt;b&gt;Pro&lt;/b&gt; &amp; {{ 1 }}" in mail["html"]
    assert "https://shop.example/%3Cb%3EPro%3C%2Fb%3E%20%26" in mail["html"]


def test_an_attribute_with_no_default_is_pointed_out(system):
    for message, is_blank in (
        ("{{ user.attributes.plan }}", True),
        ("{{ user.attributes.plan | default: 'a' }} {{ user.phone }}", False),
        ("{% if user.attributes.plan %}{{ user.attributes.plan }}{% endif %}", False),
    ):
        content = personalising.Content("", message, None, None, None)
        assert (personalising.needs_attribute(content), personalising.needs_name(content)) == (
            is_blank,
            False,
        )


def test_buttons_and_images_are_filled_in_on_every_channel(marketer, api):
    marketer.person(name="A&b /@é")
    marketer.user().post(DEVICES, json={"token": "phone"}).raise_for_status()
    source = "https://shop.example/{{ user.name }}?n={{ user.name | url_encode }}"
    url = "https://shop.example/A%26b%20%2F%40%C3%A9?n=A%26b%20%2F%40%C3%A9"
    parts = {"callToAction": "Go, {{ user.id }}", "callToActionUrl": source, "imageUrl": source}
    for type in ("EMAIL", "IN_APP_NOTIFICATION", "BANNER"):
        marketer.campaign(type, **parts)
    mail, push = sorted(marketer.dispatch(), key=lambda message: message["to"])
    assert api.get(link(mail, "click")).headers["location"] == url
    assert all(part in mail["html"] for part in (">Go, ada<", f'src="{url}"'))
    filled = {"callToAction": "Go, ada", "callToActionUrl": url}
    assert push["headers"].items() >= filled.items()
    assert marketer.shown()[0].items() >= (filled | {"imageUrl": url}).items()


def test_a_value_cannot_choose_a_links_host(marketer):
    for source in (
        "https://{{user.id}}.example/",
        "https://shop.example{{user.id}}",
        "myapp://{{user.id}}",
        "/{{ user.phone }}/elsewhere.example",
        "/a{% echo user.name %}",
        "/{{ user.nmae }}",
    ):
        refused = marketer.admin.post(CAMPAIGNS, json=draft(callToActionUrl=source))
        assert faulty_fields(refused) == ["callToActionUrl"], source
