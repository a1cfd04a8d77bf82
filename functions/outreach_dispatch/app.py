from handbill.audience import spellings
from handbill.kit.jobs import stepwise_job_function
from handbill.messaging.providers.registry import SETTINGS
from handbill.messaging.sending import putting_off
from handbill.messaging.sending.tickets import TicketSettings
from handbill.outreach import counting, dispatch

handler = stepwise_job_function(
    (spellings.users_to_note, spellings.note_user),
    (counting.offers_to_attribute, counting.attribute_offer),
    (putting_off.sources_to_release, putting_off.release),
    (dispatch.due_campaigns, dispatch.advance),
    needs=[TicketSettings, *SETTINGS],
)
