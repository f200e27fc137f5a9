// One field takes every scan: a slot's label, a serial, an answer at a prompt, and ABORT at any time.
import { element, onSubmit } from "./dom.js";
import { answer } from "./prompt.js";
import { asking, choose, chosen, order, station, unitOf } from "./station.js";

/** @import {View} from "./station.js" */

/** What answers a prompt. One scan too many of these is no serial. */
const ANSWERS = ["y", "yes", "pass", "ok", "true", "done", "是", "合格", "n", "no", "fail", "ng", "false", "否", "不合格"];
const NO_SUCH_SLOT = "There is no such slot. Scan a slot's label, or touch its tile.";

/** The slot's number and the rest, where a code names a slot. @param {string} code */
const labelOf = (code) => (station.slots.length > 1 ? (/^slot *(\d+)()$/i.exec(code) ?? /^(\d+):(.*)$/.exec(code)) : null);

/** @param {string} code */
export const isAbort = (code) => (labelOf(code)?.[2] ?? code).trim().toUpperCase() === "ABORT";

/** Whether a code means something to the station, and so is no name. @param {string} code */
export const isControl = (code) => isAbort(code) || labelOf(code) !== null || ANSWERS.includes(code.toLowerCase());

/** @param {string} serial @param {string} why */
function turnAway(serial, why) {
  station.complaint = `${serial} was not tested: ${why}`;
}

/** @param {string} serial @param {View | undefined} view */
async function start(serial, view) {
  const marked = chosen();
  // Moved on at once, as a scanner may be quicker than the reply. A retest elsewhere leaves the mark where it is.
  const next = view && view === marked ? station.slots[(station.slots.indexOf(view) + 1) % station.slots.length] : marked;
  choose(next?.slot ?? 0, "in turn");
  const choices = station.choices;
  const unit = { serial, lot: element("lot").value || null, operator: element("who").value || null };
  if (await order("runs", view, unit)) return;
  turnAway(serial, station.complaint);
  // A label that was scanned meanwhile stands.
  if (station.choices === choices) choose(marked?.slot ?? 0, "in turn");
}

/** A serial that a tile shows is of the module in that slot, unless a person has named another. @param {string} serial */
function place(serial) {
  const showing = station.mark === "named" ? [] : station.slots.filter((view) => unitOf(view) === serial);
  const view = showing[0] ?? chosen();
  if (station.mark === "none") turnAway(serial, NO_SUCH_SLOT);
  else if (showing.length > 1) turnAway(serial, "Several tiles show it. Scan its slot's label first.");
  else if (view?.phase === "running" && !view.waits_for) station.complaint = "A unit is being tested; that scan was not taken.";
  else start(serial, view);
}

/** @param {string} code */
export function take(code) {
  const label = labelOf(code);
  const text = label ? label[2].trim() : code;
  if (code) station.note = "";
  if (label && !station.slots.some((view) => view.slot === Number(label[1]))) {
    choose(station.chosen, "none");
    station.complaint = NO_SUCH_SLOT;
    return;
  }
  if (label) nameSlot(Number(label[1]));
  if (isAbort(code)) order("abort", label ? chosen() : undefined);
  else if (!text) return;
  else if (chosen()?.prompt || (asking() && !label)) answer(text);
  else if (ANSWERS.includes(text.toLowerCase())) station.complaint = "No question is open; that answer was not taken.";
  else return place(text);
  // The label was for this code, and not for the next serial.
  if (station.mark === "named") choose(station.chosen, "in turn");
}

/** A person has named the slot for the next scan. @param {number} slot */
export function nameSlot(slot) {
  if (station.complaint === NO_SUCH_SLOT) station.complaint = "";
  choose(slot, "named");
}

onSubmit("start", () => {
  const code = element("serial").value.trim();
  element("serial").value = "";
  take(code);
});
// A scanner types wherever the focus is, so a key that no field has goes to the serial.
document.addEventListener("keydown", (event) => {
  const isText = event.key.length === 1 && event.key !== " ";
  if (!element("operator-view").hidden && isText && !(event.target instanceof HTMLInputElement)) element("serial").focus();
});
