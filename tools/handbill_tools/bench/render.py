"""Composing 1,000 personalised e-mails in Markdown, against as many in plain text."""

from time import perf_counter
from uuid import uuid4

from handbill.audience.tables import User
from handbill.messaging.brand import Brand
from handbill.messaging.content import Draft, Format
from handbill.messaging.protocol import Channel
from handbill.messaging.rendering import composing, emails
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.tables import SourceKind
from handbill_tools.bench.harness import Figures, check, compare, function_process
from handbill_tools.local.inline import InlineSystem

RECIPIENTS = 1000
ROUNDS = 7
BRAND = Brand("Acme", "https://cdn.example/logo.png", "#0f766e", "Made with care", "1 Long Road")
GREETING = 'Hello {{ user.firstName | default: "there" }}'
NEWS = "{% if user.tier == 'GOLD' %}Members shop first.{% else %}The sale is on.{% endif %}"
MESSAGES = {
    Format.TEXT: f"{GREETING}\n\n{NEWS}\n\nFree delivery\nEasy returns\n\nSee you soon.",
    Format.MARKDOWN: f"""# {GREETING}

{NEWS} Read [the story](https://shop.example/story).

[![The spring range](https://cdn.example/spring.png)](https://shop.example/spring)

- **Free** delivery
- **Easy** returns

---

See you soon.""",
}
LINKS = {Format.TEXT: 1, Format.MARKDOWN: 3}


def measure(system: InlineSystem) -> Figures:
    with function_process(system, "outreach_sender") as process:

        def timed(format_: Format) -> list[float]:
            seconds, right = process.run(compose_all, format_, RECIPIENTS)
            check("the e-mails that are personalised and tracked", right, RECIPIENTS)
            return [seconds]

        return compare(
            process,
            lambda: timed(Format.MARKDOWN),
            lambda: timed(Format.TEXT),
            rounds=ROUNDS,
            warm_up=1,
        )


def compose_all(format_: Format, count: int) -> tuple[float, int]:
    """Return the seconds that it took, compiling included, and how many e-mails were right."""
    draft = Draft(
        channel=Channel.EMAIL,
        source_kind=SourceKind.CAMPAIGN,
        source_id=uuid4(),
        title="For {{ user.firstName }}",
        message=MESSAGES[format_],
        format=format_,
        call_to_action_url="https://shop.example/sale?for={{ user.id }}",
        utm={"source": "newsletter"},
    )
    readers = [_reader(number) for number in range(count)]
    emails.lay_out.cache_clear()
    start = perf_counter()
    mails = [
        composing.compose(draft, reader, brand=BRAND, delivery_id=number + 1)[0]
        for number, reader in enumerate(readers)
    ]
    seconds = perf_counter() - start
    return seconds, sum(
        f"Hello Reader{number}<" in mail.html
        and mail.html.count("/messages/click/") == LINKS[format_]
        for number, mail in enumerate(mails)
    )


def _reader(number: int) -> Recipient:
    user = User(id=f"user-{number}", first_name=f"Reader{number}", last_name="Lee")
    return Recipient(user, "FREE" if number % 4 else "GOLD", [f"{user.id}@example.com"], None)
