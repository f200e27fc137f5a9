// The engineer's bench. Every control only sends a command of step mode, so the same guards hold.
import { element, fill, make, onSubmit, row, show, write } from "./dom.js";
import { colourOf, moduleDrawing, stripChart, valueRows } from "./drawing.js";
import { answer, chosen, order, station } from "./station.js";
import { say } from "./words.js";

/** @import {View} from "./station.js" */

const SWATCHES = ["white", "gray192", "gray128", "gray64", "black", "red", "green", "blue"];

/** @param {string} command */
const send = (command) => order("step", chosen(), { command });

/** @param {View} view */
function drawControls(view) {
  element("slot-choice").hidden = station.slots.length < 2;
  const choices = station.slots.map((one) => make("button", [say(`Slot ${one.slot}`)], { type: "button", value: one.slot, ariaPressed: String(one === view) }));
  fill(element("slot-choice"), choices);

  write(element("bench"), say(station.answers ? view.bench.split(",")[0] : "? OFFLINE"));
  element("bench").classList.toggle("unpowered", station.answers && view.bench === "unpowered");
  const rails = view.rails.map(({ name, volts, milliamps, on }) => {
    if (!station.answers || (on && volts === null)) return row(name, ["?", "?"]);
    return on ? row(name, [`${volts?.toFixed(3)} V`, `${milliamps} mA`]) : row(name, [say("off"), ""], "off");
  });
  fill(element("rails"), rails);

  const swatches = SWATCHES.map((pattern) => {
    const [colour, command] = [make("i"), `pattern ${pattern}`];
    colour.style.background = colourOf(pattern);
    return make("button", [colour, say(pattern)], { type: "button", value: command, title: command, ariaPressed: String(pattern === view.pattern) });
  });
  fill(element("swatches"), swatches);
  fill(element("panel"), [moduleDrawing(view, view.place, view.pattern)]);
  element("stop").disabled = !view.working;
}

/** @param {View} view */
function drawResults(view) {
  write(element("reading"), view.reading ?? "-");
  write(element("read"), say(view.read?.[0] ?? ""));
  fill(element("against"), (view.read?.[1] ?? []).flatMap(valueRows));
  fill(element("strip"), [stripChart(view.strip)]);
  const filed = view.record?.defects.some((defect) => defect.kind !== "dust") ? `/api/runs/${view.id}/defect-map.png` : false;
  show(element("camera"), view.has_picture ? `/api/defects.png?slot=${view.slot}&picture=${view.pictures}` : filed, say("Defect map"));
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
  drawControls(view);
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
onButton("slot-choice", (slot) => (station.chosen = Number(slot)));
element("stop").onclick = () => order("abort", chosen());
element("panel").onclick = (event) => {
  const target = /** @type {Element} */ (event.target);
  const [point, panel] = [Number(target.closest(".point")?.getAttribute("data-point")), chosen()?.panel];
  if (point) send(`move ${point}`);
  else if (panel && target.matches(".module")) {
    const box = target.getBoundingClientRect();
    const x = ((event.clientX - box.left) / box.width) * panel.width_mm;
    const y = ((event.clientY - box.top) / box.height) * panel.height_mm;
    send(`move ${x.toFixed(1)} ${y.toFixed(1)}`);
  }
};
onSubmit("typed", () => {
  const text = element("command").value;
  element("command").value = "";
  if (chosen()?.prompt) answer(text);
  else send(text);
});
