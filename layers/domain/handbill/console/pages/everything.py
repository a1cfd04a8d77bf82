"""Every page of the console."""

from handbill.console.pages import explain, exports, history, images, overview, webhooks
from handbill.console.pages.ads import credits, earnings, inventory, review
from handbill.console.pages.advertiser import account
from handbill.console.pages.advertiser import campaigns as own_campaigns
from handbill.console.pages.banners import campaigns, launch, library, lineup, placements, targeting
from handbill.console.pages.customers import connections, importing, order_import, orders, users
from handbill.console.pages.experiments import attaching, holdout
from handbill.console.pages.experiments import listing as experiments
from handbill.console.pages.experiments import writing as experiment_forms
from handbill.console.pages.journeys import listing as journeys
from handbill.console.pages.journeys import people as journey_people
from handbill.console.pages.journeys import settings as journey_settings
from handbill.console.pages.journeys import starting, steps
from handbill.console.pages.journeys import switching as journey_switching
from handbill.console.pages.messages import brand, template_forms
from handbill.console.pages.offers import offers, payments, plans, wallets
from handbill.console.pages.outreach import broadcasts, message_templates, writing
from handbill.console.pages.outreach import campaigns as outreach
from handbill.console.pages.outreach import rules as sending_rules
from handbill.console.pages.outreach import variants as outreach_variants
from handbill.console.pages.promotions import backtests, simulator, single_use, switching
from handbill.console.pages.promotions import listing as promotions
from handbill.console.pages.promotions import writing as promotion_forms
from handbill.console.pages.segments import builder, listing
from handbill.console.pages.sponsored import explaining, overseeing, selling

PAGES = [
    *overview.PAGES,
    *(*campaigns.HOME, *campaigns.PAGES, *targeting.PAGES, *lineup.PAGES),
    *(*launch.PAGES, *library.PAGES, *placements.PAGES),
    *(*review.QUEUE, *review.PAGES, *inventory.PAGES, *credits.PAGES),
    *(*overseeing.PAGES, *earnings.PAGES),
    *(*promotions.PAGES, *promotion_forms.PAGES, *switching.PAGES, *single_use.PAGES),
    *(*simulator.PAGES, *backtests.PAGES),
    *(*offers.PAGES, *plans.PAGES, *payments.PAGES, *wallets.PAGES),
    *(*outreach.PAGES, *writing.PAGES, *outreach_variants.PAGES, *broadcasts.PAGES),
    *sending_rules.PAGES,
    *(*journeys.PAGES, *journey_switching.PAGES, *journey_people.PAGES),
    *(*starting.PAGES, *journey_settings.PAGES, *steps.PAGES),
    *(*experiments.PAGES, *experiment_forms.PAGES, *holdout.PAGES, *attaching.PAGES),
    *(*users.PAGES, *orders.PAGES, *importing.PAGES, *importing.MOVED, *order_import.PAGES),
    *message_templates.PAGES,
    *connections.PAGES,
    *(*listing.PAGES, *builder.PAGES),
    *(*brand.PAGES, *template_forms.PAGES),
    *images.PAGES,
    *explain.PAGES,
    *webhooks.PAGES,
    *history.PAGES,
    *exports.PAGES,
    *(*own_campaigns.HOME, *own_campaigns.PAGES, *account.PAGES),
    *(*selling.PAGES, *explaining.PAGES),
]
