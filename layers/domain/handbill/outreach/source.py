"""A campaign, as the sender sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from uuid import UUID

from handbill.experiments.gates import Gate
from handbill.kit.db import records
from handbill.kit.db.work import Work
from handbill.messaging.content import Draft
from handbill.messaging.protocol import Channel
from handbill.messaging.sending import holding_out, shared_addresses
from handbill.messaging.sending.recipients import Recipient
from handbill.messaging.sending.sources import Held, Source
from handbill.messaging.tables import Delivery
from handbill.outreach import dispatch, holds, rounds, targeting
from handbill.outreach.lifecycle import CHANNELS
from handbill.outreach.tables import OutreachCampaign


@dataclass
class CampaignSource(Source):
    id: UUID

    def draft(self, work: Work) -> Draft:
        # A campaign that has ended is only held here. The dispatch job skips its deliveries, many
        # thousands at a time.
        if not dispatch.is_live(work, self.id):
            raise Held("The campaign is not active")
        self._campaign = work.session.get_one(OutreachCampaign, self.id)
        if why := holds.why_held(self._campaign, work.now):
            raise Held(why)
        self._gate = self._campaign.gate
        if self._gate and not self._gate.is_running:  # The job has yet to start its own.
            raise Held(holding_out.NOT_RUNNING)
        return self._campaign.draft()

    def ignores_holdout(self) -> bool:
        return self._campaign.ignores_holdout

    def gate(self, work: Work) -> Gate | None:
        return self._gate

    def variant_for(self, draft: Draft, user_id: str) -> Draft:
        if self._gate is None:
            return draft
        return replace(draft, **self._campaign.text_of(self._gate.arm_of(user_id)))

    def why_skipped(self, work: Work, person: Recipient) -> str | None:
        return targeting.why_excluded(self._campaign, person)

    def claim_addresses(self, work: Work, addresses: Mapping[Delivery, str]) -> set[Delivery]:
        campaign = self._campaign
        if CHANNELS[campaign.type] is Channel.PUSH:  # A device has only one user.
            return set()
        latest = shared_addresses.LatestRound(self.id, campaign.round, campaign.repeats.value)
        return shared_addresses.claim(work, latest, addresses, is_under_test=bool(self._gate))

    def lock(self, work: Work) -> None:
        self._campaign = records.fetch(work, OutreachCampaign, self.id, lock=True, deleted=True)

    def settle(self, work: Work, sent: Sequence[Delivery]) -> None:
        campaign = self._campaign
        campaign.impressions += len(sent)
        campaign.last_dispatch_count += sum(row.round == campaign.round for row in sent)
        rounds.close_settled(work, campaign)
