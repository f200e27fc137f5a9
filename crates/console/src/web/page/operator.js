// The operator's view: a tile for each slot, and the shift.
import { clock, element, fill, show, write } from "./dom.js";
import { valueRows } from "./drawing.js";
import { lostScans, take } from "./scans.js";
import { asking, chosen, mapOf, order, station, unitOf } from "./station.js";
import { language, phrase, say } from "./words.js";

/** @import {Value, View} from "./station.js" */

/** In letters, of which a Chinese character is as wide as two. */
const LONG_VERDICT = 8;

/** @type {Record<string, string>} */
export const VERDICTS = {
  idle: "READY",
  waiting: "WAITING",
  running: "TESTING",
  manual: "IN USE",
  live: "! LIVE",
  danger: "! DANGER",
  refused: "! NOT TESTED",
  halted: "■ HALTED",
  lost: "? OFFLINE",
  pass: "✓ PASS",
  fail: "✗ FAIL",
  error: "! ERROR",
  incomplete: "! INCOMPLETE",
  aborted: "■ ABORTED",
};

/** What the shift's figures were last fetched for, and whether they are on their way. */
let [counted, isCounting] = ["", false];
/** When the shift began. */
let since = "";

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
  // Whoever scrolls through the values, or opens the report, is not choosing a slot.
  tile.querySelector("[data-part=banner]")?.addEventListener("click", () => station.answers && take(`SLOT${view.slot}`));
  return element("tiles").appendChild(tile);
}

/** @param {Value} value */
const isOpen = ({ verdict }) => verdict === "fail" || verdict === "incomplete";

/** The key in VERDICTS of what matters most about a slot. @param {View} view */
function stateOf(view) {
  // Until the station knows of a lost scan, its verdict may be of a module that has been taken out.
  if (!station.answers || lostScans().length > 0) return "lost";
  if (view.power === "unconfirmed") return "danger";
  if (view.phase === "manual" && view.power === "on") return "live";
  if (view.waits_for) return "waiting";
  if (view.phase !== "idle") return view.phase;
  if (view.refused) return "refused";
  if (view.record && view.record.kind !== "manual") return view.record.verdict;
  return view.halted ? "halted" : "idle";
}

/** The lines under a tile's verdict. @param {View} view @param {string} state @param {boolean} isChosen */
function detailOf(view, state, isChosen) {
  if (state === "lost") return [station.silence];
  if (state === "danger") return ["Do not touch the module.", view.record?.reason];
  if (view.phase === "manual") return ["An engineer has this slot.", state === "live" ? "The module is powered." : ""];
  if (state === "waiting") return [view.waits_for];
  if (state === "running") return [view.step?.[0]];
  if (state === "idle" || state === "halted") return [view.blocked ?? (isChosen ? "Scan or type a serial number" : "")];
  return [view.refused ?? view.record?.reason];
}

/** @param {View} view @param {string} state */
function timeOf(view, state) {
  if (state === "lost") return "";
  if (typeof view.idle_seconds_left === "number") return `${say("Idle; ends in")} ${clock(view.idle_seconds_left)}`;
  return state === "running" && view.seconds_left !== null ? `${say("Time left")} ≈ ${view.seconds_left < 120 ? `${view.seconds_left} s` : clock(view.seconds_left)}` : "";
}

/** @param {View} view */
function drawTile(view) {
  const tile = document.getElementById(`slot-${view.slot}`) ?? addTile(view);
  /** @param {string} name */
  const part = (name) => /** @type {HTMLElement} */ (tile.querySelector(`[data-part=${name}]`));
  const state = stateOf(view);
  const record = state === "lost" || view.record?.kind === "manual" ? null : view.record;
  const [isAlone, isChosen] = [station.slots.length === 1, view === chosen() && station.front.mark !== "none"];
  tile.classList.toggle("chosen", isChosen && !isAlone);
  tile.querySelector(".top")?.toggleAttribute("hidden", isAlone);
  write(part("choose"), `${isChosen ? "▶ " : ""}${phrase("Slot {1}", view.slot)}`);
  part("halt").hidden = state === "lost" || view.phase === "idle";

  part("banner").className = state;
  write(part("verdict"), say(VERDICTS[state]));
  part("verdict").classList.toggle("long", say(VERDICTS[state]).replace(/\p{Script=Han}/gu, "WW").length > LONG_VERDICT);
  write(part("unit"), state === "lost" ? "" : (unitOf(view) ?? ""));
  write(part("detail"), detailOf(view, state, isChosen).filter((text) => text).map((text) => say(text ?? "")).join("\n"));
  Object.assign(part("progress"), { hidden: state !== "running", max: view.step?.[2] ?? 1, value: view.step?.[1] ?? 0 });
  write(part("left"), timeOf(view, state));

  write(part("marks"), record ? view.marks.map(say).join(" · ") : "");
  Object.assign(part("review"), { hidden: !view.can_be_reviewed, href: `#review/${view.id}` });
  part("outcome").hidden = !record;
  const values = record ? view.values : [];
  fill(part("failures"), values.filter(isOpen).flatMap(valueRows));
  fill(part("values"), values.filter((value) => !isOpen(value)).flatMap(valueRows));
  part("report").setAttribute("href", `/api/runs/${view.id}/report?lang=${language.tag}`);
  show(part("map"), record ? mapOf(view) : false, say("Defect map"));
}

/** The station counts its records, so neither a reload, a restart nor another browser changes the figures. */
async function fetchShift() {
  const occasion = JSON.stringify([station.connections, station.front.shift.since, new Date().getHours(), station.slots.map((view) => view.record && view.id)]);
  if (occasion === counted || isCounting) return;
  [counted, isCounting] = [occasion, true];
  try {
    const shift = await (await fetch(`/api/shift?utc_offset_min=${-new Date().getTimezoneOffset()}`)).json();
    write(element("count"), String(shift.units ?? "-"));
    write(element("yield"), typeof shift.first_pass_yield === "number" ? `${shift.first_pass_yield.toFixed(1)} %` : "-");
    write(element("errors"), String(shift.errors ?? "-"));
    since = shift.since ? new Date(shift.since).toTimeString().slice(0, 5) : "";
  } catch {
    counted = "";
  }
  isCounting = false;
}

export function drawOperator() {
  station.slots.forEach(drawTile);
  const answering = station.front.mark === "named" && !chosen()?.prompt ? undefined : asking();
  const slot = station.slots.length > 1 && (answering || station.front.mark !== "none") ? ` · ${phrase("Slot {1}", (answering ?? chosen())?.slot ?? 1)}` : "";
  write(element("serial-label"), say(answering ? "Answer" : "Serial number") + slot);
  element("abort").disabled = station.slots.every((view) => view.phase === "idle");
  write(element("since"), since && phrase("since {1}", since));
  if (station.answers && station.slots.length > 0) fetchShift();
}

element("abort").onclick = () => order("abort", undefined);
element("new-shift").onclick = () => {
  order("shift", undefined, { begin: true });
  element("serial").focus();
};
