// The engineer's bench. Every control only sends a command of step mode, so the same guards hold.
import { clock, element, fill, make, onSubmit, row, show, write } from "./dom.js";
import { colourOf, millimetresAt, moduleDrawing, stripChart, sweepChart, valueRows } from "./drawing.js";
import { answer } from "./prompt.js";
import { drawProof } from "./proof.js";
import { chosen, mapOf, order, station } from "./station.js";
import { phrase, say } from "./words.js";

/** @import {Rail, View} from "./station.js" */

const SWATCHES = ["white", "gray192", "gray128", "gray64", "black", "red", "green", "blue"];
/** A rail that is watched is read at least every 2 s. */
const OLD_READING_S = 3;

/** The slot and the run whose serial was last offered. */
let offered = "";

/** @param {string} command */
const send = (command) => order("step", chosen(), { command, serial: element("manual-serial").value });

/** The slot's power comes first, as a rail's last reading may be from before it changed. @param {View} view @param {Rail} rail */
function railRow(view, { name, volts, milliamps, on, age_s }) {
  const [unknown, off] = [row(name, ["?", "?"]), row(name, [say("off"), ""], "off")];
  if (!station.answers) return unknown;
  if (view.power === "off") return off;
  if (view.power === "unconfirmed") return view.unconfirmed_off.includes(name) ? row(name, [say("may be on"), ""], "danger") : off;
  // Nothing is heard of rails that a person switches.
  if (!on) return view.rails.some((rail) => rail.on) ? off : unknown;
  if (volts === null || age_s === null) return unknown;
  if (age_s < OLD_READING_S) return row(name, [`${volts.toFixed(3)} V`, `${milliamps} mA`]);
  return row(name, [make("s", [`${volts.toFixed(3)} V`]), `${say("not read for")} ${Math.floor(age_s)} s`], "old");
}

/** @param {View} view */
function drawControls(view) {
  element("slot-choice").hidden = station.slots.length < 2;
  const choices = station.slots.map((one) => make("button", [phrase("Slot {1}", one.slot)], { type: "button", value: one.slot, ariaPressed: String(one === view) }));
  fill(element("slot-choice"), choices);

  write(element("bench"), say(station.answers ? view.bench.split(",")[0] : "? OFFLINE"));
  element("bench").classList.toggle("unpowered", station.answers && view.bench === "unpowered");
  element("bench").classList.toggle("danger", view.power === "unconfirmed");
  fill(element("rails"), view.rails.map((rail) => railRow(view, rail)));
  const contacts = Object.entries(view.fixture ?? {}).filter(([, state]) => state !== null && station.answers);
  write(element("fixture"), contacts.map(([name, state]) => `${state ? "●" : "○"} ${say(`${name} contact`)}`).join("  "));
  const idleS = station.answers ? view.idle_seconds_left : null;
  write(element("idle"), typeof idleS === "number" ? `${say("Idle; ends in")} ${clock(idleS)}` : "");

  if (view.phase === "idle" && offered !== `${view.slot} ${view.id}`) {
    offered = `${view.slot} ${view.id}`;
    element("manual-serial").value = view.serial === "manual" ? "" : (view.serial ?? "");
  }
  element("manual-serial").disabled = view.phase !== "idle";

  const swatches = SWATCHES.map((pattern) => {
    const [colour, command] = [make("i"), `pattern ${pattern}`];
    colour.style.background = colourOf(pattern);
    return make("button", [colour, say(pattern)], { type: "button", value: command, title: command, ariaPressed: String(pattern === view.pattern) });
  });
  fill(element("swatches"), swatches);
  fill(element("panel"), [moduleDrawing(view, view.place, view.pattern)]);
  element("stop").disabled = !view.working || view.phase !== "manual";
  element("end").disabled = view.phase === "idle";
  element("transcript").ariaBusy = String(view.working);
}

/** @param {View} view */
function drawResults(view) {
  write(element("reading"), view.reading ?? "-");
  write(element("read"), say(view.read?.[0] ?? ""));
  fill(element("against"), (view.read?.[1] ?? []).flatMap(valueRows));
  fill(element("strip"), [stripChart(view.strip)]);
  element("sweep-card").hidden = !view.sweep;
  write(element("swept"), view.sweep ? `${view.sweep.name} · ${view.sweep.done}/${view.sweep.length}` : "");
  fill(element("sweep"), view.sweep ? [sweepChart(view.sweep)] : []);
  show(element("camera"), view.has_picture ? `/api/defects.png?slot=${view.slot}&picture=${view.pictures}` : mapOf(view), say("Defect map"));
  element("no-camera").hidden = !element("camera").hidden;
  element("results-card").hidden = view.values.length === 0;
  const failed = view.values.filter((value) => value.verdict === "fail");
  write(element("found"), element("camera").hidden ? "" : failed.map((value) => `✗ ${say(value.id)} ${say(value.text)}`).join("  "));
  fill(element("results"), view.values.flatMap(valueRows));
}

/** @param {View} view */
function drawRecord(view) {
  // What was typed stays as it was typed.
  const lines = view.transcript.map((line) => (line.startsWith("> ") ? line : say(line))).join("\n");
  if (element("transcript").textContent !== lines) {
    element("transcript").textContent = lines;
    element("transcript").scrollTop = element("transcript").scrollHeight;
  }
  element("script").setAttribute("href", `/api/script?slot=${view.slot}`);
  const before = element("steps").querySelector(".next");
  fill(element("steps"), view.steps.map((name, index) => make("li", [say(name)], { className: index === view.position ? "next" : "" })));
  const next = element("steps").querySelector(".next");
  if (next instanceof HTMLElement && next !== before) element("steps").scrollTop = next.offsetTop - 2 * next.offsetHeight;
  const instruments = view.instruments.map(([name, port, identity, fault]) => row(say(name), [port, fault ? `✗ ${say(fault)}` : identity ? `✓ ${identity}` : "-"]));
  fill(element("instruments"), instruments);
}

export function drawEngineer() {
  const view = chosen();
  if (!view) return;
  // The operator's mark moves with each scan, and must not take an engineer to another slot.
  if (station.slots.length > 1 && location.hash === "#engineer") history.replaceState(null, "", `#engineer/${view.slot}`);
  drawControls(view);
  drawProof(view);
  drawResults(view);
  drawRecord(view);
}

/** @param {string} id @param {(value: string) => void} act */
function onButton(id, act) {
  element(id).onclick = (event) => {
    const button = /** @type {Element} */ (event.target).closest("button");
    if (button) act(button.value);
  };
  element(id).querySelectorAll("button").forEach((button) => (button.title = button.value));
}

for (const id of ["commands", "swatches", "walk"]) onButton(id, send);
onButton("slot-choice", (slot) => location.replace(`#engineer/${slot}`));
element("stop").onclick = () => send("stop");
element("end").onclick = () => order("abort", chosen());
element("panel").onclick = (event) => {
  const target = /** @type {Element} */ (event.target);
  const [point, panel] = [Number(target.closest(".point")?.getAttribute("data-point")), chosen()?.panel];
  if (point) send(`move ${point}`);
  else if (panel && target.matches(".module")) send(`move ${millimetresAt(event, element("panel"), panel)}`);
};
onSubmit("typed", () => {
  const text = element("command").value;
  element("command").value = "";
  if (chosen()?.prompt) answer(text);
  else if (text.trim()) send(text);
});
