// The lot's and the operator's fields. A scanner types wherever the focus is, so a scan may end up in one.
import { element } from "./dom.js";
import { isAbort, isControl, take } from "./scans.js";
import { order, station } from "./station.js";

/** A scanner's keys come closer together than this, and no finger keeps that up. */
const SCANNER_GAP_MS = 50;
const SHORTEST_SCAN = 3;

/** Gives the function that shows the station's value. @param {string} id @param {"lot" | "operator"} name */
function attend(id, name) {
  const field = element(id);
  let shown = "";
  const store = async () => {
    const [complaint, value] = [station.complaint, field.value];
    if (await order("shift", undefined, { [name]: value })) station.complaint = complaint;
  };
  /** The latest keys that came at a scanner's pace, and what the field held before them. */
  let burst = { before: "", code: "", atMs: -Infinity };

  /** @param {string} code What was scanned, if anything was. */
  function enter(code) {
    const isAdded = code.length >= SHORTEST_SCAN && field.value !== code;
    if (isAdded || (code.length > 1 && isControl(code))) {
      field.value = burst.before;
      station.note = "";
      if (isAbort(code)) take(code);
      else station.complaint = `That scan went into the ${name}'s field, and was taken out. Scan it again.`;
    } else {
      [station.complaint, station.note] = ["", field.value && `The ${name} is now: ${field.value}`];
    }
    store();
    element("serial").focus();
  }

  field.onchange = store;
  field.onkeydown = (event) => {
    // A key that is held down repeats as fast as a scanner types.
    if (event.repeat || event.timeStamp - burst.atMs > SCANNER_GAP_MS) burst = { before: field.value, code: "", atMs: -Infinity };
    if (event.key === "Enter" && !event.isComposing) {
      event.preventDefault();
      enter(burst.code);
      burst.atMs = -Infinity;
    } else if (event.key.length === 1) {
      [burst.code, burst.atMs] = [burst.code + event.key, event.timeStamp];
    }
  };
  return () => {
    if (shown === station.front.shift[name] || document.activeElement === field) return;
    shown = station.front.shift[name];
    field.value = shown;
  };
}

const fields = [attend("lot", "lot"), attend("who", "operator")];

export const drawFields = () => fields.forEach((draw) => draw());
