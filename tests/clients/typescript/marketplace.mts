// A marketplace's server on Topsort's own client. It prints what each call gave, as JSON.
import { TopsortClient, type Auction, type Event } from "@topsort/sdk";

declare const process: { env: Record<string, string> };
const { HANDBILL_URL: host, HANDBILL_TOKEN: apiKey } = process.env;

// The client's only way out is fetch, and by default it calls Topsort. Nothing may leave `host`.
const called = new Set<string>();
const realFetch = globalThis.fetch;
globalThis.fetch = (url, options) => {
  if (!String(url).startsWith(`${host}/`)) throw new Error(`${url} is not Handbill`);
  called.add(String(url).slice(host.length));
  return realFetch(url, { ...options, redirect: "error" });
};

const client = new TopsortClient({ host, apiKey });
const refusal = (call: Promise<unknown>) => call.then(() => null, (error: unknown) => error);

const auction: Auction = {
  auctions: [
    {
      type: "listings",
      slots: 2,
      products: { ids: ["demo-trail-shoes", "demo-road-shoes"], qualityScores: [1, 1] },
      geoTargeting: { location: "Singapore" },
    },
    { type: "listings", slots: 1, searchQuery: "desk lamp" },
  ],
};
const { results } = await client.createAuction(auction);
const { resolvedBidId, id: productId } = results[0].winners[0];

const user = { occurredAt: new Date().toISOString(), opaqueUserId: "shopper-1" };
const placement = { path: "/search", position: 1, page: 1, pageSize: 20, searchQuery: "shoes" };
const events: Event = {
  impressions: [
    { id: "seen", ...user, resolvedBidId, placement, deviceType: "mobile", channel: "onsite" },
    { id: "seen-organic", ...user, entity: { type: "product", id: "demo-leather-shoes" } },
  ],
  clicks: [
    { id: "click", ...user, resolvedBidId, additionalAttribution: { type: "vendor", id: "v" } },
    { id: "click-organic", ...user, entity: { type: "product", id: "demo-leather-shoes" } },
  ],
  purchases: [
    { id: "order", ...user, items: [{ productId, quantity: 2, unitPrice: 78.95, vendorId: "v" }] },
  ],
  pageviews: [{ id: "page", ...user, page: { type: "cart", pageId: "cart", value: [productId] } }],
};

console.log(
  JSON.stringify({
    results,
    reported: [await client.reportEvent(events), await client.reportEvent(events)],
    noSlots: await refusal(
      client.createAuction({ auctions: [{ type: "listings", slots: 0, searchQuery: "shoes" }] }),
    ),
    badTime: await refusal(
      client.reportEvent({ clicks: [{ id: "c", ...user, occurredAt: "today", resolvedBidId }] }),
    ),
    badKey: await refusal(new TopsortClient({ host, apiKey: "wrong" }).createAuction(auction)),
    called: [...called],
  }),
);
