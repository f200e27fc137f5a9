// The operator's view: a tile for each slot, the scanner's field, and the shift.
import { element, fill, onSubmit, show, write } from "./dom.js";
import { valueRows } from "./drawing.js";
import { NO_LINK, answer, asking, chosen, order, station } from "./station.js";
import { language, say } from "./words.js";

/** @import {Value, View} from "./station.js" */

/** What answers a prompt. One scan too many of these is no serial. */
const ANSWERS = ["y", "yes", "pass", "ok", "true", "done", "是", "合格", "n", "no", "fail", "ng", "false", "否", "不合格"];
const DAY_MS = 86_400_000;
/** In letters, of which a Chinese character is as wide as two. */
const LONG_VERDICT = 8;

/** @type {Record<string, string>} */
export const VERDICTS = {
  idle: "READY",
  running: "TESTING",
  manual: "IN USE",
  halted: "■ HALTED",
  lost: "? OFFLINE",
  pass: "✓ PASS",
  fail: "✗ FAIL",
  error: "! ERROR",
  incomplete: "! INCOMPLETE",
  aborted: "■ ABORTED",
};

/** @type {Set<?string>} The runs whose verdicts were cleared from the screen. */
let cleared = new Set();
/** What the shift's figures were last fetched for. */
let counted = "";

/** @param {View} view */
function addTile(view) {
  const template = /** @type {HTMLTemplateElement} */ (document.getElementById("tile"));
  const tile = /** @type {HTMLElement} */ (template.content.children[0].cloneNode(true));
  if (element("tiles").children.length === 0) tile.querySelectorAll("[data-part]").forEach((one) => (one.id = one.getAttribute("data-part") ?? ""));
  tile.id = `slot-${view.slot}`;
  tile.querySelector(".top [data-part=halt]")?.addEventListener("click", (event) => {
    event.stopPropagation();
    order("abort", view);
  });
  tile.onclick = () => (station.chosen = view.slot);
  return element("tiles").appendChild(tile);
}

/** @param {Value} value */
const isOpen = ({ verdict }) => verdict === "fail" || verdict === "incomplete";

/** @param {View} view */
function drawTile(view) {
  const tile = document.getElementById(`slot-${view.slot}`) ?? addTile(view);
  /** @param {string} name */
  const part = (name) => /** @type {HTMLElement} */ (tile.querySelector(`[data-part=${name}]`));
  const record = !station.answers || view.record?.kind === "manual" || cleared.has(view.id) ? null : view.record;
  const state = station.answers ? (record?.verdict ?? (view.halted && view.phase === "idle" ? "halted" : view.phase)) : "lost";
  const [isAlone, isChosen] = [station.slots.length === 1, view === chosen()];
  tile.classList.toggle("chosen", isChosen && !isAlone);
  tile.querySelector(".top")?.toggleAttribute("hidden", isAlone);
  write(part("choose"), `${isChosen ? "▶ " : ""}${say(`Slot ${view.slot}`)}`);
  part("halt").hidden = state !== "running";

  part("banner").className = state;
  write(part("verdict"), say(VERDICTS[state]));
  part("verdict").classList.toggle("long", say(VERDICTS[state]).replace(/\p{Script=Han}/gu, "WW").length > LONG_VERDICT);
  write(part("unit"), ["idle", "lost"].includes(state) ? "" : (view.serial ?? ""));
  const hint = { lost: NO_LINK, idle: view.refused ?? (isChosen ? "Scan or type a serial number" : ""), running: view.step?.[0] }[state];
  write(part("detail"), say(record?.reason ?? hint ?? ""));
  Object.assign(part("progress"), { hidden: state !== "running", max: view.step?.[2] ?? 1, value: view.step?.[1] ?? 0 });
  write(part("left"), state === "running" && view.seconds_left !== null ? `${say("Time left")} ≈ ${view.seconds_left} s` : "");

  part("outcome").hidden = !record;
  const values = record ? view.values : [];
  fill(part("failures"), values.filter(isOpen).flatMap(valueRows));
  fill(part("values"), values.filter((value) => !isOpen(value)).flatMap(valueRows));
  part("report").setAttribute("href", `/api/runs/${view.id}/report?lang=${language.tag}`);
  const hasDefects = record?.defects.some((defect) => defect.kind !== "dust") ?? false;
  show(part("map"), hasDefects && `/api/runs/${view.id}/defect-map.png`, say("Defect map"));
}

/** When the button was last pressed or, if that is over a day ago, at midnight. */
function shiftStart() {
  if (Date.now() - Number(localStorage.getItem("shift")) > DAY_MS) localStorage.setItem("shift", String(new Date().setHours(0, 0, 0, 0)));
  return new Date(Number(localStorage.getItem("shift")));
}

/** The figures come from the records, so that neither a reload nor a restart changes them. @param {View} view */
async function drawShift({ station: name, simulated }) {
  const since = shiftStart();
  write(element("since"), say(`since ${since.toTimeString().slice(0, 5)}`));
  const occasion = JSON.stringify([since, station.slots.map((view) => view.record && view.id)]);
  if (occasion === counted) return;
  counted = occasion;
  try {
    const query = new URLSearchParams({ station: name, since: since.toISOString(), simulated: String(simulated) });
    const stats = await (await fetch(`/api/stats?${query}`)).json();
    if (occasion !== counted) return;
    write(element("count"), String(stats.units ?? "-"));
    write(element("yield"), typeof stats.first_pass_yield === "number" ? `${stats.first_pass_yield.toFixed(1)} %` : "-");
    write(element("errors"), String(stats.errors ?? "-"));
  } catch {
    counted = "";
  }
}

export function drawOperator() {
  station.slots.forEach(drawTile);
  const slot = station.slots.length > 1 ? ` · ${say(`Slot ${(asking() ?? chosen())?.slot}`)}` : "";
  write(element("serial-label"), say(asking() ? "Answer" : "Serial number") + slot);
  element("abort").disabled = !station.slots.some((view) => view.phase === "running");
  if (station.answers && station.slots.length > 0) drawShift(station.slots[0]);
}

/** @param {string} serial */
async function start(serial) {
  const view = chosen();
  if (view?.phase === "running") {
    station.complaint = "A unit is being tested; that scan was not taken.";
    return;
  }
  // Moved on at once, as a scanner may be quicker than the reply.
  if (view) station.chosen = station.slots[(station.slots.indexOf(view) + 1) % station.slots.length].slot;
  const unit = { serial, lot: element("lot").value || null, operator: element("who").value || null };
  if (!(await order("runs", view, unit))) station.chosen = view?.slot ?? 0;
}

/** One field takes every scan: a slot's label, a serial, an answer at a prompt, and ABORT at any time. */
function scanned() {
  let text = element("serial").value.trim();
  element("serial").value = "";
  const named = station.slots.length > 1 && (/^slot *(\d+)()$/i.exec(text) ?? /^(\d+):(.*)$/.exec(text));
  if (named && !station.slots.some((view) => view.slot === Number(named[1]))) {
    station.complaint = "no such slot";
    return;
  }
  if (named) [station.chosen, station.complaint, text] = [Number(named[1]), "", named[2].trim()];
  const isAnswer = ANSWERS.includes(text.toLowerCase());
  if (text.toUpperCase() === "ABORT") order("abort", named ? chosen() : undefined);
  else if (named && !text) return;
  else if (chosen()?.prompt || (asking() && !named)) answer(text);
  else if (isAnswer) station.complaint = "No question is open; that answer was not taken.";
  else if (text) start(text);
}

onSubmit("start", scanned);
element("abort").onclick = () => order("abort", undefined);
element("new-shift").onclick = () => {
  localStorage.setItem("shift", String(Date.now()));
  element("serial").focus();
};
for (const [id, name] of [["lot", "lot"], ["who", "operator"]]) {
  element(id).value = localStorage.getItem(id) ?? "";
  element(id).onchange = () => localStorage.setItem(id, element(id).value);
  // This may be a scan that was meant for the serial, so the last unit's verdict must not stay up as if it were this one's.
  element(id).onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    localStorage.setItem(id, element(id).value);
    cleared = new Set(station.slots.filter((view) => view.record).map((view) => view.id));
    station.complaint = `No test was started. The ${name} is now: ${element(id).value}`;
    element("serial").focus();
  };
}
// A scanner types wherever the focus is, so a key that no field has goes to the serial.
document.addEventListener("keydown", (event) => {
  const isText = event.key.length === 1 && event.key !== " ";
  if (!element("operator-view").hidden && isText && !(event.target instanceof HTMLInputElement)) element("serial").focus();
});
