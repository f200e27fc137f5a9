// Every scan goes to the station, which decides what it means. One that does not arrive is reported later.
import { element, onSubmit } from "./dom.js";
import { promptThatWasRead } from "./prompt.js";
import { NO_LINK, call, order, station } from "./station.js";

const LOST = "lost scans";
const CONTROL = /^(slot *\d+|abort|y|yes|pass|ok|true|done|n|no|fail|ng|false|back|是|合格|否|不合格)$/i;

/** The last request, so that the next one cannot overtake it. @type {Promise<unknown>} */
let last = Promise.resolve();

/** @param {string} code */
export const isAbort = (code) => /^(\d+:)? *abort$/i.test(code);

/** Whether a code means something to the station, and so is no name. @param {string} code */
export const isControl = (code) => CONTROL.test(code) || (station.slots.length > 1 && /^\d+:/.test(code));

/** They outlive a reload, as only this browser knows of them. @returns {{id: string, code: string}[]} */
export const lostScans = () => JSON.parse(sessionStorage.getItem(LOST) ?? "[]");

/** @param {object} scan */
const arrives = async (scan) => (await call("/api/scan", scan).catch(() => null))?.ok ?? false;

async function tellLost() {
  for (const scan of lostScans()) {
    if (!(await arrives({ ...scan, is_late: true }))) return;
    sessionStorage.setItem(LOST, JSON.stringify(lostScans().slice(1)));
  }
}

let isReporting = false;

/** Has the station take the last verdict off each slot whose scan it never got. */
export function reportLostScans() {
  if (isReporting || !station.answers || lostScans().length === 0) return;
  isReporting = true;
  last = last.then(tellLost).then(() => (isReporting = false));
}

/** @param {string} code */
export function take(code) {
  if (!code) return;
  [station.note, station.complaint] = ["", ""];
  const id = crypto.getRandomValues(new Uint32Array(2)).join("-");
  const lose = () => sessionStorage.setItem(LOST, JSON.stringify([...lostScans(), { id, code }]));
  // An abort waits for no other scan.
  const view = station.slots.find(({ slot }) => slot === Number.parseInt(code));
  if (isAbort(code) && (view || !code.includes(":"))) {
    order("abort", view).then(() => station.complaint === NO_LINK && lose());
    return;
  }
  const scan = { id, code, lot: element("lot").value || null, operator: element("who").value || null, read: promptThatWasRead() };
  const isLinked = station.answers || station.connections === 0;
  last = last.then(async () => {
    if (isLinked) await tellLost();
    if (!isLinked || lostScans().length > 0 || !(await arrives(scan))) lose();
  });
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
