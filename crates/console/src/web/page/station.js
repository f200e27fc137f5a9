// What the station last said, and orders to it.

/**
 * @typedef {{from: number, to: number, at: number}} Scale
 * @typedef {{id: string, text: string, limit: string, verdict: string, class: ?string, detail: ?string, scale: ?Scale}} Value
 * @typedef {{verdict: string, kind: string, reason?: string, defects: {kind: string}[], by_hand?: string[]}} Result
 * @typedef {{x: number, y: number}} Place
 * @typedef {{name: string, heading: string, points: [number, number][], done: number, length: number}} Sweep
 * @typedef {{width_mm: number, height_mm: number, shape: string}} Panel
 * @typedef {{text: string, task: unknown, kind: string, colour?: boolean, can_take_back: boolean, place?: Place,
 *   pattern?: string, own_kind?: string}} Question
 * @typedef {{name: string, volts: ?number, milliamps: ?string, on: boolean, age_s: ?number}} Rail
 * @typedef {{slot: number, phase: string, station: string, profile: string, plan: string, simulated: boolean,
 *   blocked: ?string, id: ?string, serial: ?string, step: ?[string, number, number], seconds_left: ?number,
 *   prompt: ?[number, Question], record: ?Result, values: Value[], instruments: [string, string, ?string, ?string][],
 *   steps: string[], position: number, bench: string, working: boolean, reading: ?string, read: ?[string, Value[]],
 *   strip: number[], sweep: ?Sweep, rails: Rail[], panel: Panel, points: Place[], pattern: ?string, place: ?Place, pictures: number,
 *   power: string, unconfirmed_off: string[], halted: ?string, refused: ?string, turned_away: ?string,
 *   outbox: {system: string, waiting: number, why: string}[], waits_for: ?string, fixture: ?Record<string, ?boolean>, marks: string[], can_be_reviewed: boolean,
 *   idle_seconds_left: ?number, has_picture: boolean, transcript: string[]}} View
 */

/**
 * What every browser shares beside the slots. After a refused label, the mark is "none".
 * @typedef {{slot: ?number, mark: "in-turn" | "named" | "none", notice: ?{serial: ?string, why: string},
 *   shift: {since: ?string, lot: string, operator: string}}} Front
 */

const PATIENCE_MS = 2500;
export const NO_LINK = "The station does not answer. No verdict is shown until it does.";
export const NO_TOKEN = "The station needs its token. Open this page again with ?token= and the token.";

export const station = {
  /** @type {View[]} The last answer. */
  slots: [],
  /** @type {Front} */
  front: { slot: null, mark: "in-turn", notice: null, shift: { since: null, lot: "", operator: "" } },
  /** While this is false, the slots are no longer known. */
  answers: false,
  /** Why it does not answer. */
  silence: NO_LINK,
  /** Counts the connections, since whatever was fetched over an earlier one may be out of date. */
  connections: 0,
  /** Why it did not take this browser's last order. */
  complaint: "",
  /** What went right, and is worth saying. */
  note: "",
};

/** The serial of the unit that a slot has, or had last. An engineer's record is of no unit. @param {View} view */
export const unitOf = (view) => (view.record?.kind === "manual" ? null : view.serial);

/** The address of the picture of a slot's defects, where a camera found any. @param {View} view */
export function mapOf({ record, id }) {
  const isDrawn = record?.defects.some((defect) => defect.kind !== "dust") && !record.by_hand?.includes("defects");
  return isDrawn ? `/api/runs/${id}/defect-map.png` : false;
}

/** A page of the shared database has none. */
export const hasBench = () => station.slots.length > 0 || !station.answers;

/** The slot of the next scan or, on the engineer's page, the one in its address. @returns {View | undefined} */
export function chosen() {
  const slot = Number(/^#engineer\/(\d+)$/.exec(location.hash)?.[1] ?? station.front.slot);
  return station.slots.find((view) => view.slot === slot) ?? station.slots[0];
}

/** The slot whose question is on the screen. */
export const asking = () => (station.answers ? [chosen(), ...station.slots].find((view) => view?.prompt) : undefined);

/** @param {string} path @param {object} [body] */
export function call(path, body) {
  const posting = body && { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  return fetch(path, { ...posting, signal: AbortSignal.timeout(PATIENCE_MS) });
}

/** Keeps `station` current, and calls `heard` at each change. @param {() => void} heard */
export function listen(heard) {
  /** @type {EventSource | undefined} */
  let events;
  let [watchdog, isFirst] = [0, true];

  /** @param {number} pauseMs Until it connects again. */
  function lose(pauseMs) {
    events?.close();
    clearTimeout(watchdog);
    station.answers = false;
    // A browser has few connections to one host, so a page that nobody sees keeps none.
    if (!document.hidden) watchdog = setTimeout(connect, pauseMs);
    heard();
  }

  function expectWord() {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => lose(0), PATIENCE_MS);
  }

  function connect() {
    [events, isFirst] = [new EventSource("/api/events"), true];
    expectWord();
    events.onmessage = ({ data }) => {
      expectWord();
      if (data === "same") return;
      if (isFirst) Object.assign(station, { connections: station.connections + 1, silence: NO_LINK, complaint: station.complaint === NO_LINK ? "" : station.complaint });
      isFirst = false;
      Object.assign(station, JSON.parse(data), { answers: true });
      heard();
    };
    events.onerror = async () => {
      lose(500);
      const response = await call("/api/state").catch(() => null);
      station.silence = response?.status === 401 ? NO_TOKEN : NO_LINK;
    };
  }

  document.addEventListener("visibilitychange", () => lose(0));
  window.addEventListener("offline", () => lose(500));
  connect();
}

/** Whether the station took it. @param {string} what @param {View | undefined} view @param {object} body */
export async function order(what, view, body = {}) {
  try {
    const response = await call(`/api/${what}${view ? `?slot=${view.slot}` : ""}`, body);
    station.complaint = response.ok ? "" : (await response.json()).error;
  } catch {
    station.complaint = NO_LINK;
  }
  return station.complaint === "";
}
