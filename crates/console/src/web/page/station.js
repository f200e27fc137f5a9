// What the station last said, and orders to it.

/**
 * @typedef {{from: number, to: number, at: number}} Scale
 * @typedef {{id: string, text: string, limit: string, verdict: string, class: ?string, detail: ?string, scale: ?Scale}} Value
 * @typedef {{verdict: string, kind: string, reason?: string, defects: {kind: string}[]}} Result
 * @typedef {{x: number, y: number}} Place
 * @typedef {{name: string, heading: string, points: [number, number][], done: number, length: number}} Sweep
 * @typedef {{width_mm: number, height_mm: number, shape: string}} Panel
 * @typedef {{text: string, task: unknown, kind: string, colour?: boolean, can_take_back: boolean, place?: Place,
 *   pattern?: string}} Question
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

/** @typedef {"in turn" | "named" | "none"} Mark How the next scan's slot was chosen. After a refused label there is none. */

const PATIENCE_MS = 2500;
export const NO_LINK = "The station does not answer. No verdict is shown until it does.";

export const station = {
  /** @type {View[]} The last answer. */
  slots: [],
  /** While this is false, the slots are no longer known. */
  answers: false,
  /** The number of the slot that takes the next scan or command. */
  chosen: 0,
  /** @type {Mark} */
  mark: "in turn",
  /** Counts the mark's moves. */
  choices: 0,
  complaint: "",
  /** What went right, and is worth saying. */
  note: "",
};

/** @param {number} slot @param {Mark} mark */
export function choose(slot, mark) {
  Object.assign(station, { chosen: slot, mark, choices: station.choices + 1 });
}

/** The serial of the unit that a slot has, or had last. An engineer's record is of no unit. @param {View} view */
export const unitOf = (view) => (view.record?.kind === "manual" ? null : view.serial);

/** A page of the shared database has none. */
export const hasBench = () => station.slots.length > 0 || !station.answers;

/** @returns {View | undefined} */
export const chosen = () => station.slots.find((view) => view.slot === station.chosen) ?? station.slots[0];

/** The slot whose question is on the screen. */
export const asking = () => (station.answers ? [chosen(), ...station.slots].find((view) => view?.prompt) : undefined);

/** @param {string} path @param {object} [body] */
export function call(path, body) {
  const posting = body && { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  return fetch(path, { ...posting, signal: AbortSignal.timeout(PATIENCE_MS) });
}

export async function listen() {
  try {
    const response = await call("/api/slots");
    if (response.ok) station.slots = await response.json();
    station.answers = response.ok;
  } catch {
    station.answers = false;
  }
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
