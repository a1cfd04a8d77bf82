"""Runs every check in turn, and words the results."""

import json
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from botocore.exceptions import BotoCoreError, ClientError
from click import ClickException

from handbill_tools.doctor import account, banner_event, edge, messaging, payments, ses, stores
from handbill_tools.doctor.api import Api
from handbill_tools.doctor.findings import CheckEnded, Finding, Verdict
from handbill_tools.doctor.target import Target

_TEXT_COLUMN = 26
_WIDTH = 100


def run_checks(target: Target, wait_seconds: float) -> Iterator[tuple[str, Finding]]:
    api = Api(target)
    email_provider = target.parameter("EmailProvider") or "sendgrid"
    check_email = ses.check_ses if email_provider == "ses" else messaging.check_sendgrid
    checks = {
        "address": partial(edge.check_address, api),
        "public-url": partial(edge.check_public_url, target),
        "country": partial(edge.check_country, api),
        "schema": partial(stores.check_schema, api),
        "cache": partial(stores.check_cache, api),
        "banner-event": partial(banner_event.check_banner_event, api, wait_seconds),
        "dead-letters": partial(account.check_dead_letters, target),
        "concurrency": partial(account.check_concurrency, target),
        "stripe": partial(payments.check_stripe, target),
        "mpesa": partial(payments.check_mpesa, target),
        email_provider: partial(check_email, target),
        "fcm": partial(messaging.check_fcm, target),
        "sns": partial(messaging.check_sns, target),
    }
    for name, check in checks.items():
        yield name, _finding_of(check)


def _finding_of(check: Callable[[], Finding]) -> Finding:
    """However a check ends, the next one runs."""
    try:
        return check()
    except CheckEnded as ended:
        return ended.finding
    except ClientError as error:
        found = f"AWS refused {error.operation_name} ({error.response['Error'].get('Code')})."
        advice = "Use credentials that allow that call, and check that the resource still exists."
        return Finding(Verdict.FAILED, found, advice)
    except BotoCoreError as error:
        return Finding(Verdict.FAILED, str(error), "Check your connection and AWS credentials.")
    except ClickException as error:
        return Finding(Verdict.FAILED, error.message)
    except Exception as error:
        # An unforeseen error's text may hold a key, so only its kind is given.
        found = f"The check could not finish ({type(error).__name__})."
        return Finding(Verdict.FAILED, found, "Try again, and report it as a bug if it stays.")


def as_text(name: str, finding: Finding) -> str:
    sentences = [finding.found, *([f"-> {finding.advice}"] if finding.advice else [])]
    lines = [
        line
        for each in sentences
        for line in textwrap.wrap(
            each, _WIDTH - _TEXT_COLUMN, break_long_words=False, break_on_hyphens=False
        )
    ]
    verdict = finding.verdict.upper() if finding.verdict is Verdict.FAILED else finding.verdict
    return f"{verdict:<12}{name}".ljust(_TEXT_COLUMN) + ("\n" + " " * _TEXT_COLUMN).join(lines)


def as_json(name: str, finding: Finding) -> str:
    return json.dumps({"check": name, **finding._asdict()})


def summary(verdicts: Counter[Verdict]) -> str:
    return f"Failures: {verdicts[Verdict.FAILED]}. Warnings: {verdicts[Verdict.WARNING]}."
