"""E-mail in Markdown and in HTML: its layout, its links, its brand and its limits."""

import re

import pytest
from bs4 import BeautifulSoup

from handbill.messaging import links
from handbill.messaging.rendering import colors, targets
from tests.banners.builders import faulty_fields, ok, refusal
from tests.media.builders import MEDIA, upload
from tests.outreach.marketer import CAMPAIGNS, at, draft, link

BRAND, PREVIEW = "/api/admin/brand", "/api/admin/message-previews"
ACME = {
    "name": "Acme & Co",
    "logoUrl": "https://cdn.example/logo.png",
    "color": "#ffd400",
    "footer": "Made with care",
    "postalAddress": "1 Long Road\nNairobi",
    "replyTo": "help@acme.example",
}
MARKDOWN = """\
# Hello {{ user.firstName }}

Read [the story](/story?a=1#top) or [write](mailto:hi@acme.example), <b>now</b>.

- One
- Two

![A red केतली](https://cdn.example/kettle.png "200")
[Shop](https://shop.example/{{ user.id }}?utm_source=own "button")

---

See https://shop.example/more.
"""
DOCUMENT = """<!DOCTYPE html><html><head><style>a > b { color: red }</style></head><body>
<!--[if mso]><v:roundrect href="https://shop.example/a?x=1&amp;y=2">Go</v:roundrect><![endif]-->
<P CLASS=lead>Hello {{ user.name | escape }} &copy;</P>
<a href='https://shop.example/a?x=1&amp;y=2'>Go</a> <a href="#end">Down</a>
<a href="tel:+1">Call</a>
</body></html>"""


def page(mail):
    return BeautifulSoup(mail["html"], "html.parser")


def preview(marketer, message, format="markdown", **fields):
    body = {"title": "Sale", "message": message, "format": format, **fields}
    return marketer.admin.post(PREVIEW, json=body)


def test_markdown_is_laid_out_in_the_brand_with_each_web_link_tracked(marketer, api, system):
    marketer.person(name="Ada King")
    ok(marketer.admin.put(BRAND, json=ACME))
    utm = {"source": "mail", "campaign": "spring sale"}
    marketer.campaign("EMAIL", format="markdown", message=MARKDOWN, preheader="Soon", utm=utm)
    [mail] = marketer.dispatch()
    html = page(mail)
    assert (html.h1.text, [item.text for item in html("li")]) == ("Hello Ada", ["One", "Two"])
    assert (html.b, html.body.text.split()[0][:4]) == (None, "Soon")
    assert [(image["alt"], image.get("width")) for image in html("img")] == [
        ("Acme & Co", None),
        ("A red केतली", "200"),
    ]
    story, write, shop, more, unsubscribe = (each["href"] for each in html("a"))
    assert [api.get(url).headers["location"] for url in (story, shop, more)] == [
        "https://example.com/story?a=1&utm_source=mail&utm_campaign=spring%20sale#top",
        "https://shop.example/ada?utm_source=own&utm_campaign=spring%20sale",
        "https://shop.example/more?utm_source=mail&utm_campaign=spring%20sale",
    ]
    with system.activated():
        written = links.read_click(shop.rpartition("/")[2]).link
    assert written == "https://shop.example/{{ user.id }}?utm_source=own"
    assert (write, f"<{unsubscribe}>") == (
        "mailto:hi@acme.example",
        mail["headers"]["List-Unsubscribe"],
    )
    assert "background:#ffd400;color:#000000" in html("a")[2]["style"]
    assert mail["text"] == (
        f"Hello Ada\n\nRead the story ( {story} ) or write ( {write} ), <b>now</b>.\n\n"
        f"- One\n- Two\n\nShop: {shop}\n\nSee https://shop.example/more ( {more} ).\n\n"
        f"Made with care\n1 Long Road\nNairobi\nUnsubscribe: {unsubscribe}"
    )


def test_a_document_is_kept_as_written_and_gains_only_what_it_must_have(marketer, api):
    marketer.person(name="O'Neil")
    ok(marketer.admin.put(BRAND, json=ACME))
    marketer.campaign("EMAIL", format="html", message=DOCUMENT)
    [mail] = marketer.dispatch()
    assert mail["html"].startswith(DOCUMENT[: DOCUMENT.index("<v:")])
    assert "<P CLASS=lead>Hello O&#x27;Neil &copy;</P>" in mail["html"]
    go, down, call, unsubscribe = (each["href"] for each in page(mail).body("a"))
    assert api.get(go).headers["location"] == "https://shop.example/a?x=1&y=2"
    assert (down, call, f'<v:roundrect href="{go}">' in mail["html"]) == ("#end", "tel:+1", True)
    assert mail["text"] == (
        f"Hello O'Neil ©\n\nGo ( {go} ) Down Call: tel:+1\n"
        f"1 Long Road\nNairobi\nUnsubscribe: {unsubscribe}"
    )


def test_a_designers_own_footer_is_not_repeated_unless_it_is_hidden(marketer):
    ok(marketer.admin.put(BRAND, json=ACME))
    own = '1 Long Road, Nairobi <a href="{{ unsubscribeUrl }}">Leave</a>'
    for message, added in ((own, False), (f'<p style="display: none">{own}</p>', True)):
        html = ok(preview(marketer, message, "html"))["html"]
        assert (html.count("/messages/unsubscribe/"), html.count("Nairobi")) == (1 + added,) * 2


@pytest.mark.parametrize("format", ["text", "markdown", "html"])
def test_only_marketing_has_an_unsubscribe_link_and_only_trackopens_a_pixel(marketer, format):
    ok(marketer.admin.put(BRAND, json=ACME))
    for transactional in (False, True):
        mail = ok(preview(marketer, "Hi", format, transactional=transactional))
        for part in (mail["html"], mail["text"]):
            assert ("/unsubscribe/" in part, "Nairobi" in part) == (not transactional,) * 2
    marketer.person()
    for title in ("Counted", "Not"):
        marketer.campaign("EMAIL", title=title, format=format, trackOpens=title == "Counted")
    pixels = {mail["subject"]: mail["html"].count("/open/") for mail in marketer.dispatch()}
    assert pixels == {"Counted": 1, "Not": 0}


def test_a_loop_shows_each_products_image_and_link_if_it_is_a_web_address(marketer):
    message = """| Item | Price |
| -- | --: |
{% for p in event.products %}
| [![{{ p.name }}]({{ p.image | default: "https://cdn.example/none.png" }})]\
({{ p.url }}) | {{ p.size }} |
{% endfor %}
"""
    products = [
        {"name": "A | B", "image": "https://cdn.example/a.png", "url": 'https://s.example/a?b="c"'},
        {"name": "C", "url": "javascript:alert(1)", "size": 4},
        {"name": "D", "image": "data:image/png,x", "url": "//s.example/d"},
    ]
    html = page(ok(preview(marketer, message, event={"products": products})))
    rows = [
        (row.a.get("href"), row.img.get("src"), row.img["alt"], row("td")[1].text)
        for row in html.thead.find_next("tbody")("tr")
    ]
    assert rows == [
        ("https://s.example/a?b=%22c%22", "https://cdn.example/a.png", "A | B", ""),
        (None, "https://cdn.example/none.png", "C", "4"),
        (None, None, "D", ""),
    ]
    for url, shown in (("https://s.example/reset?t=1", True), ("myapp://reset", False)):
        button = {"callToActionUrl": "{{ data.url }}", "data": {"url": url}}
        assert (url in ok(preview(marketer, "Hi", "text", **button))["html"]) == shown


def test_what_could_not_be_sent_safely_is_refused_when_it_is_saved(marketer):
    for format, message in (
        ("markdown", "[a]({{ user.attributes.site }})"),
        ("markdown", "{% if false %}[a](https://{{ user.id }}.example/){% endif %}"),
        ("markdown", "[a](www.example.com)"),
        ("markdown", "{{ data.total }}"),
        ("markdown", "a" * 20_001),
        ("text", "a" * 5001),
        ("html", "a" * 150_001),
        ("html", '<a href=" java\nscript:go()">a</a>'),
        ("html", '<p style="color:{{ user.name }}">a</p>'),
        ("html", '<p onclick="{{ user.name }}">a</p>'),
        ("html", "<p {{ user.name }}>a</p>"),
        ("html", "<script>{{ user.name }}</script>"),
        ("html", '<iframe src="https://a.example/{{ user.name }}"></iframe>'),
        ("html", "<p>a</p><style>"),
        ("html", "<p>a</p><textarea>"),
        ("html", "{{ user.name | newline_to_br }}"),
        (
            "html",
            '{% if 1 %}{% else %}{% if 1 %}{% else %}<a href="a">{% endif %}{% endif %}',
        ),
        ("markdown", "{% for i in (1..1000) %}" + "---\n" * 100 + "{% endfor %}"),
        ("markdown", "{% for i in (1..1000) %}---\n---\n{% endfor %}"),
        ("html", "<p>a</p><![a]>"),
        ("html", "<a " * 40_000 + "{{ user.name }}"),
    ):
        body = draft("EMAIL", format=format, message=message)
        assert faulty_fields(marketer.admin.post(CAMPAIGNS, json=body)) == ["message"], message
    for type in ("BANNER", "IN_APP_NOTIFICATION"):
        refused = marketer.admin.post(CAMPAIGNS, json=draft(type, format="markdown"))
        assert faulty_fields(refused) == ["format"]
    assert faulty_fields(preview(marketer, "Hi", "html", channel="SMS")) == ["format"]


def test_a_text_body_shows_a_values_line_breaks_and_may_print_very_many_values(marketer):
    marketer.person(attributes={"note": "b\nc\n\nd"})
    blanks = "{% for i in (1..1000) %}" + "{{ user.phone }}" * 3 + "{% endfor %}"
    marketer.campaign("EMAIL", message="a {{ user.attributes.note }}" + blanks)
    [mail] = marketer.dispatch()
    start = '<p style="margin:0 0 16px">'
    assert f"</h1>\n{start}a b<br>c</p>\n{start}d</p>\n</td>" in mail["html"]


def test_a_designers_export_keeps_its_doctype_first_and_its_links_as_a_browser_reads_them(
    marketer, api
):
    marketer.person()
    message = (
        '\ufeff<!DOCTYPE html>\r\n<IMG SRC="images/logo.png" ALT="&copy; A">\r\n'
        '<A HREF="https://shop.example/café x?a=1&region=2&amp;b=3&timestamp=4">Go</A>'
    )
    fields = {"format": "html", "preheader": "Soon", "utm": {"campaign": "for-{{ user.id }}"}}
    [warning] = marketer.campaign("EMAIL", message=message, **fields)["warnings"]
    [mail] = marketer.dispatch()
    assert "images/logo.png" in warning
    assert mail["html"].startswith("<!DOCTYPE html><div")
    assert page(mail).img["alt"] == "© A"
    assert api.get(page(mail).a["href"]).headers["location"] == (
        "https://shop.example/caf%C3%A9%20x?a=1&region=2&b=3&timestamp=4&utm_campaign=for-ada"
    )
    assert faulty_fields(preview(marketer, "Hi", utm={"source": "{{ usr.id }}"})) == ["utm"]


def test_an_unsubscribe_link_that_nobody_could_click_does_not_count(marketer):
    for own in ("<a U></a>", "<a U>&nbsp;</a>", "<a U hidden>Leave</a>"):
        message = own.replace("U", 'href="{{ unsubscribeUrl }}"')
        assert page(ok(preview(marketer, message, "html")))("a")[-1].text == "Unsubscribe"


def test_each_markdown_link_leads_where_its_author_meant(marketer):
    data = {"url": "https://a.example/p/?t=1#f"}
    for message, url in (
        ("(See https://a.example/Tea_(meal).)", "https://a.example/Tea_(meal)"),
        ("“https://a.example/x”", "https://a.example/x"),
        ("见https://a.example/x。好", "https://a.example/x"),
        ("[a]({{ data.url }}/q?u={{ user.id }})", "https://a.example/p/q?t=1&u=user-1#f"),
        ("[a]({% if data.url %}{{ data.url }}{% else %}https://b.example{% endif %})", data["url"]),
    ):
        assert page(ok(preview(marketer, message, data=data))).a["href"] == url
    assert page(ok(preview(marketer, "\ufeff# Hi\r\n"))).h1.text == "Hi"


def test_the_size_warning_counts_the_links_as_they_are_sent(marketer):
    message = "x" * 90_000 + "".join(f'<a href="/{n}">a</a>' for n in range(100))
    shown = ok(preview(marketer, message, "html"))
    campaign = marketer.campaign("EMAIL", "DRAFT", format="html", message=message)
    assert len(shown["html"]) < 102_000
    assert ["102 KB" in each for each in shown["warnings"] + campaign["warnings"]] == [True, True]
    assert ok(marketer.admin.put(at(campaign), json={"message": "x" * 90_000}))["warnings"] == []


def test_a_preview_shows_a_chosen_user_only_to_those_who_may_read_users(marketer, signed_in):
    marketer.person(name="Ada King", marketingOptOut=True)
    body = {"title": "For {{ user.name }}", "message": "Hi", "userId": "ada"}
    assert ok(marketer.admin.post(PREVIEW, json=body))["subject"] == "For Ada King"
    staff = signed_in("STAFF", permissions=["Outreach_READ"])
    assert staff.post(PREVIEW, json=body).status_code == 403
    assert ok(staff.post(PREVIEW, json=body | {"userId": None}))["subject"] == "For First Last"
    assert refusal(preview(marketer, "Hi", userId="nobody")) == (404, "USER_NOT_FOUND")


def test_the_brand_dresses_text_mail_and_the_unsubscribe_page(marketer, api):
    assert ok(marketer.admin.get(BRAND)) == dict.fromkeys(ACME)
    ok(marketer.admin.put(BRAND, json=ACME))
    assert ok(marketer.admin.put(BRAND, json={"footer": None})) == ACME | {"footer": None}
    wrong = {"color": "red", "replyTo": "nobody", "logoUrl": "javascript:1"}
    assert sorted(faulty_fields(marketer.admin.put(BRAND, json=wrong))) == sorted(wrong)
    marketer.person()
    marketer.campaign("EMAIL", callToActionUrl="/sale")
    [mail] = marketer.dispatch()
    asked = api.get(link(mail, "unsubscribe"))
    for html in (mail["html"], asked.text):
        assert all(part in html for part in (ACME["logoUrl"], "#ffd400", "Acme &amp; Co"))
    assert re.search("img-src[^;]*https:", asked.headers["content-security-policy"])


def test_the_logo_and_a_bodys_images_cannot_be_deleted_while_they_are_used(marketer):
    image, admin = upload(marketer.admin), marketer.admin
    path = f"{MEDIA}/{image['id']}"
    ok(admin.put(BRAND, json={"logoUrl": image["url"]}))
    assert refusal(admin.delete(path)) == (409, "IMAGE_IN_USE")
    ok(admin.put(BRAND, json={"logoUrl": None}))
    campaign = marketer.campaign(
        "EMAIL", "DRAFT", format="markdown", message=f"![]({image['url']})"
    )
    assert refusal(admin.delete(path)) == (409, "IMAGE_IN_USE")
    ok(admin.put(at(campaign), json={"message": "No image"}))
    assert admin.delete(path).status_code == 204


@pytest.mark.parametrize(
    ("url", "tagged"),
    [
        ("https://a.example", "https://a.example?utm_source=s"),
        ("https://a.example/?", "https://a.example/?utm_source=s"),
        ("https://a.example/#/b?c=1", "https://a.example/?utm_source=s#/b?c=1"),
        ("https://a.example/?q=a+b%2F&r", "https://a.example/?q=a+b%2F&r&utm_source=s"),
        ("https://a.example/?UTM_Source=", "https://a.example/?UTM_Source="),
    ],
)
def test_utm_parameters_leave_the_rest_of_a_link_alone(url, tagged):
    assert targets.with_utm(url, {"source": "s"}) == tagged


@pytest.mark.parametrize("color", ["#ffffff", "#000000", "#ffd400", "#777777", "#1d4ed8"])
def test_labels_and_links_are_readable_in_any_brands_colour(color):
    assert round(colors.contrast("#767676", "#ffffff"), 2) == 4.54  # WCAG's own example.
    palette = colors.palette(color)
    backgrounds = {"label": color, "link": colors.WHITE, "dark_link": colors.DARK_CARD}
    assert all(colors.contrast(palette[name], on) >= 4.5 for name, on in backgrounds.items())
