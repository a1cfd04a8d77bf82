/* Handbill's tag. It fills each element that has data-handbill-slot="<key>". */
(() => {
  "use strict";
  if (window.handbill && window.handbill.fill) return;

  const script = document.currentScript;
  const base = script.src.replace(/\/tag\.js.*$/, "");
  const options = { ...script.dataset, ...window.handbill };
  const SLOT = "[data-handbill-slot]";
  const STORED = "handbill-device";
  const asked = new WeakSet();
  const uncounted = new WeakMap();
  const inView = new Set();
  let consent = options.consent === true || options.consent === "true";
  let newVisitor = false;
  let timer;

  function deviceId() {
    if (!consent) return null;
    try {
      if (!localStorage.getItem(STORED)) {
        localStorage.setItem(STORED, crypto.getRandomValues(new Uint32Array(4)).join("-"));
        newVisitor = true;
      }
      return { deviceId: localStorage.getItem(STORED), newVisitor };
    } catch {
      return null;
    }
  }

  // An iPad's browser sends a Mac's agent, but no Mac has a touch screen.
  const isIpad = /Macintosh/.test(navigator.userAgent) && navigator.maxTouchPoints > 1;

  // A text body needs no preflight.
  function post(url, body, keepalive) {
    const headers = options.token ? { authorization: `Bearer ${options.token}` } : {};
    const signal = keepalive ? undefined : AbortSignal.timeout(+options.timeout || 4000);
    return fetch(url, { method: "POST", body: JSON.stringify(body), headers, keepalive, signal });
  }

  const report = (url, body) => post(url, body, true).catch(() => {});

  function tell(slot, state, detail) {
    slot.dataset.handbillState = state;
    detail = { key: slot.dataset.handbillSlot, ...detail };
    slot.dispatchEvent(new CustomEvent(`handbill:${state}`, { bubbles: true, detail }));
  }

  function add(parent, tag, name, properties) {
    const element = Object.assign(document.createElement(tag), properties);
    if (name) element.className = `handbill-${name}`;
    parent.append(element);
    return element;
  }

  // The MRC's rule: half of the pixels, or 30% of a large ad's, for an unbroken second.
  function judge(image) {
    const state = uncounted.get(image);
    if (!inView.has(image) || document.hidden) {
      state.timer = clearTimeout(state.timer);
    } else if (!state.timer) {
      state.timer = setTimeout(() => {
        sight.unobserve(image);
        uncounted.delete(image);
        inView.delete(image);
        state.count();
      }, 1000);
    }
  }

  const sight = new IntersectionObserver(
    (entries) => {
      for (const { target, intersectionRatio, boundingClientRect: box } of entries) {
        if (!uncounted.has(target)) continue;
        const area = box.width * box.height;
        if (area > 0 && intersectionRatio >= (area >= 242500 ? 0.3 : 0.5)) inView.add(target);
        else inView.delete(target);
        judge(target);
      }
    },
    { threshold: [0, 0.3, 0.5] },
  );
  document.addEventListener("visibilitychange", () => inView.forEach(judge));

  function render(parent, kind, item) {
    const paid = kind === "paid";
    const title = paid ? item.headline : item.title;
    const link = add(parent, "a", `item handbill-${kind}`, { href: item.clickUrl || item.linkUrl });
    const picture = add(link, "picture");
    if (item.mobileImageUrl) {
      const srcset = new URL(item.mobileImageUrl, location.href).href;
      add(picture, "source", "", { media: "(max-width: 767px)", srcset });
    }
    const image = add(picture, "img", "image", { alt: item.altText || "" });
    Object.assign(image.style, { maxWidth: "100%", height: "auto" });
    if (paid) {
      Object.assign(image, { width: item.width, height: item.height });
      link.rel = "sponsored noopener";
      add(link, "span", "label", { textContent: options.label || "Ad" });
    }
    const texts = { title, text: item.description || item.subtitle, cta: item.ctaLabel };
    for (const [name, textContent] of Object.entries(texts)) {
      if (textContent) add(link, "span", name, { textContent });
    }

    const { trackingToken } = item;
    const track = (event) => report(`${base}/banners/events/${event}`, { trackingToken });
    if (!paid) {
      link.addEventListener("click", () => track("click"));
      link.addEventListener("auxclick", (event) => event.button === 1 && track("click"));
    }
    // The image is measured, since the link is as wide as the slot however small the ad is.
    uncounted.set(image, { count: () => (paid ? report(item.viewUrl, {}) : track("impression")) });
    image.onload = () => uncounted.has(image) && sight.observe(image);
    image.src = item.imageUrl;
  }

  // What is over the server's limits is left out, since one long search would empty every slot.
  function contextOf(...elements) {
    const listed = (name) =>
      elements
        .map((element) => element?.getAttribute(`data-handbill-${name}`))
        .find((text) => typeof text === "string")
        ?.split(",")
        .map((text) => text.trim().replace(/[\t\r\n]+/g, " "))
        .filter(Boolean)
        .slice(0, 50);
    const shortened = (text) => (text.length > 200 ? /^(.{0,200})\s/.exec(text)?.[1] || "" : text);
    const categories = listed("categories")?.filter((id) => id.length <= 128);
    const keywords = listed("keywords")?.map(shortened);
    return categories || keywords ? { categories, keywords } : undefined;
  }

  function slotOf(element) {
    const around = [];
    for (let at = element; at && at !== document.body; at = at.parentElement) around.push(at);
    return { key: element.dataset.handbillSlot, context: contextOf(...around) };
  }

  async function decide(slots) {
    let decisions;
    try {
      const response = await post(`${base}/decisions`, {
        slots: slots.map(slotOf),
        context: contextOf(document.body, document.documentElement, script),
        // With no referrer here, the server would take this page's own address for it.
        referrer: document.referrer.slice(0, 500) || "about:blank",
        deviceType: isIpad ? "tablet" : undefined,
        ...deviceId(),
      });
      if (!response.ok) throw new Error(`Handbill answered ${response.status}`);
      ({ decisions } = await response.json());
      if (decisions.length !== slots.length) throw new Error("Handbill's answer is incomplete");
    } catch (error) {
      return slots.forEach((slot) => tell(slot, "empty", { error }));
    }
    decisions.forEach(({ kind, items }, at) => {
      if (kind === "none") return tell(slots[at], "empty");
      slots[at].replaceChildren();
      items.forEach((item) => render(slots[at], kind, item));
      tell(slots[at], "filled", { kind, items });
    });
  }

  function fill() {
    const found = [...document.querySelectorAll(SLOT)].filter((slot) => !asked.has(slot));
    found.forEach((slot) => asked.add(slot));
    const slots = found.filter(
      (slot) => /^.{1,128}$/.test(slot.dataset.handbillSlot) || tell(slot, "empty"),
    );
    while (slots.length) decide(slots.splice(0, 20));
  }

  function start() {
    // A site's own rules win over these, which have no specificity.
    try {
      const sheet = new CSSStyleSheet();
      sheet.replaceSync(":where(.handbill-item,.handbill-item>*,.handbill-image){display:block}");
      document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];
    } catch {} // Safari before 16.4 cannot make a sheet.
    fill();
    new MutationObserver(() => {
      timer ||= setTimeout(() => {
        timer = 0;
        fill();
      }, 20);
    }).observe(document.documentElement, {
      childList: true,
      subtree: true,
      attributeFilter: ["data-handbill-slot"],
    });
  }

  window.handbill = {
    fill,
    consent(given) {
      consent = given === true;
      try {
        if (!consent) localStorage.removeItem(STORED);
      } catch {}
    },
  };
  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", start);
  else start();
})();
