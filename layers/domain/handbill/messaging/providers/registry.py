"""The provider of each channel."""

from collections.abc import Mapping

from handbill.messaging.protocol import Channel, Provider
from handbill.messaging.providers import email_provider, fcm, sns

PROVIDERS: Mapping[Channel, Provider] = {
    Channel.EMAIL: email_provider,
    Channel.PUSH: fcm,
    Channel.SMS: sns,
}
SETTINGS = (*email_provider.SETTINGS, fcm.FcmSettings, sns.SmsSettings)
