// The page holds no state of the bench: it draws what /api/slots says.
import { element, fill, onSubmit, write } from "./dom.js";
import { moduleDrawing } from "./drawing.js";
import { drawEngineer } from "./engineer.js";
import { drawHistory, fetchHistory, fetchStatistics } from "./history.js";
import { VERDICTS, drawOperator } from "./operator.js";
import { NO_LINK, answer, asking, chosen, listen, station } from "./station.js";
import { change, learn, other, say, sayAll } from "./words.js";

const POLL_MS = 250;
const LONG_QUESTION = 90;
const LIVE = "DANGER: may still be powered. Switch the supplies off by hand:";
const VIEWS = { operator: drawOperator, engineer: drawEngineer, history: drawHistory, statistics: () => {} };

const shown = () => /** @type {keyof VIEWS} */ (Object.keys(VIEWS).find((name) => location.hash === `#${name}`) ?? "operator");

/** @param {number} slot */
const inSlot = (slot) => (station.slots.length > 1 ? `${say(`Slot ${slot}`)}: ` : "");

function drawNotice() {
  const live = station.slots.filter((view) => view.unconfirmed_off.length);
  const dangers = live.map((view) => `${inSlot(view.slot)}${say(LIVE)} ${view.unconfirmed_off.join(", ")}`);
  const halts = station.slots.filter((view) => view.halted).map((view) => inSlot(view.slot) + say(view.blocked ?? ""));
  const view = chosen();
  const complaint = say(station.complaint || (view?.turned_away ?? (view?.halted ? "" : (view?.blocked ?? ""))));
  const notice = dangers.join(" ") || [complaint, ...halts].join(" ").trim();
  write(element("notice"), notice);
  element("notice").hidden = !notice;
}

function drawPrompt() {
  const view = asking();
  element("prompt").hidden = !view;
  if (!view?.prompt) return;
  const [, question] = view.prompt;
  write(element("question"), inSlot(view.slot) + say(question.text));
  element("question").classList.toggle("long", question.text.length > LONG_QUESTION);
  write(element("yes"), say(question.task === "judge" ? "✓ Pass" : "Done"));
  element("yes").hidden = question.task === "number";
  element("no").hidden = question.task !== "judge";
  element("back").hidden = !question.can_take_back;
  let hint = question.task === "number" ? "Type the number below, then Enter." : "Or scan OK, NG or ABORT.";
  if (question.colour) hint = "Type the luminance, x and y, as 1093 0.310 0.329";
  write(element("scan-hint"), say(hint));
  element("drawing").hidden = !question.place && !question.pattern;
  fill(element("drawing"), [moduleDrawing(view, question.place, question.pattern)]);
}

function draw() {
  const view = chosen();
  write(element("where"), view ? `${view.station} · ${view.profile} · ${view.plan}` : "");
  write(element("language"), other()[1]);
  element("simulated").hidden = !view?.simulated;
  // These are needed once the station can no longer be asked for them.
  [NO_LINK, VERDICTS.lost].forEach(say);
  drawNotice();
  drawPrompt();
  VIEWS[shown()]();
  sayAll();
}

async function redraw() {
  draw();
  if (await learn()) draw();
}

async function route() {
  for (const name of Object.keys(VIEWS)) {
    element(`${name}-view`).hidden = name !== shown();
    const link = /** @type {Element} */ (document.querySelector(`nav a[href='#${name}']`));
    link.ariaCurrent = name === shown() ? "page" : null;
  }
  if (shown() === "history") await fetchHistory();
  if (shown() === "statistics") fetchStatistics();
  await redraw();
}

async function poll() {
  try {
    await listen();
    await redraw();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

onSubmit("search", route);
onSubmit("choose-runs", route);
for (const id of ["yes", "no", "back"]) element(id).onclick = () => answer(id);
element("language").onclick = () => {
  change();
  route();
};
window.addEventListener("hashchange", route);
await poll();
await route();
