"""Amazon SES: the account, the sender's identity and the way back for events. Nothing is sent."""

from typing import Any

from handbill.messaging.providers.ses import Account
from handbill_tools.doctor.findings import CheckEnded, Finding, Verdict
from handbill_tools.doctor.provider import STAND_IN_WORKS
from handbill_tools.doctor.target import Target

_NEEDED_EVENTS = {"DELIVERY", "BOUNCE", "COMPLAINT"}


def check_ses(target: Target) -> Finding:
    ses, sender = target.aws("sesv2"), target.parameter("SesFromAddress")
    account = Account.read(ses)
    if not account.may_send:
        found = "SES has stopped the account from sending, so e-mail waits."
        return Finding(Verdict.FAILED, found, "See why on the account's dashboard in SES.")
    identities = _identities(ses, sender)
    if not identities:
        advice = f"Verify {sender.rpartition('@')[2]} in SES, in this region."
        return Finding(Verdict.FAILED, f"SES has not verified {sender} or its domain.", advice)
    if not target.is_local:
        _require_events(ses, target.stack.output("SesConfigurationSetName"))
        _require_mail_from(identities[0].get("MailFromAttributes", {}))
    if account.is_in_sandbox:
        found = "The account is in SES's sandbox, so e-mail reaches only verified addresses."
        return Finding(Verdict.WARNING, found, "Ask AWS for production access in this region.")
    if account.is_under_review:
        found = "SES is reviewing the account, and may stop it from sending."
        return Finding(Verdict.WARNING, found, "See why on the account's dashboard in SES.")
    if account.is_marketing_quota_used_up:
        waiting = "all e-mail" if account.is_quota_used_up else "marketing e-mail"
        used = f"{account.sent_in_last_day:,} of the quota of {account.daily_quota:,}"
        found = f"{used} e-mails a day are used, so {waiting} waits."
        return Finding(Verdict.WARNING, found, "Ask AWS for a higher sending quota.")
    if target.is_local:
        return STAND_IN_WORKS
    if not any(_is_signed(each.get("DkimAttributes", {})) for each in identities):
        found = "The sender's domain has no DKIM, so large mailbox providers may refuse its mail."
        return Finding(Verdict.WARNING, found, "Publish the DKIM records that SES shows for it.")
    return Finding(Verdict.OK, f"SES may send from {sender}, at {account.per_second:g} a second.")


def _identities(ses: Any, sender: str) -> list[dict[str, Any]]:
    """The verified identities that cover an address: itself, its domain, and those above it."""
    labels = sender.rpartition("@")[2].split(".")
    domains = [".".join(labels[start:]) for start in range(len(labels) - 1)]
    found = []
    for name in (sender, *domains):
        try:
            found.append(ses.get_email_identity(EmailIdentity=name))
        except ses.exceptions.NotFoundException:
            continue
    return [each for each in found if each.get("VerifiedForSendingStatus")]


def _require_events(ses: Any, configuration_set: str) -> None:
    answer = ses.get_configuration_set_event_destinations(ConfigurationSetName=configuration_set)
    if not any(
        each.get("Enabled")
        and "SnsDestination" in each
        and set(each["MatchingEventTypes"]) >= _NEEDED_EVENTS
        for each in answer.get("EventDestinations", ())
    ):
        found = f"The configuration set {configuration_set} does not report bounces to the stack."
        advice = "Switch its SNS destination on, for deliveries, bounces and complaints."
        raise CheckEnded(Verdict.FAILED, found, advice)


def _require_mail_from(mail_from: dict[str, str]) -> None:
    is_required = mail_from.get("BehaviorOnMxFailure") == "REJECT_MESSAGE"
    domain = mail_from.get("MailFromDomain")
    if domain and is_required and mail_from.get("MailFromDomainStatus") != "SUCCESS":
        found = f"The MAIL FROM domain {domain} is not verified, so e-mail waits."
        raise CheckEnded(Verdict.FAILED, found, "Publish the MX record that SES shows for it.")


def _is_signed(dkim: dict[str, Any]) -> bool:
    return bool(dkim.get("SigningEnabled")) and dkim.get("Status") == "SUCCESS"
