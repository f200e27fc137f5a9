// The question that a slot has for a person, and their answer to it.
import { element, fill, make, readingPause, write } from "./dom.js";
import { millimetresAt, moduleDrawing } from "./drawing.js";
import { asking, order, station } from "./station.js";
import { inSlot, say } from "./words.js";

/** @import {View} from "./station.js" */

const LONG_QUESTION = 90;
const TOO_SOON = "That answer came before the question could be read, and was not taken.";
const BUTTONS = ["yes", "no", "back"];
const KINDS = ["bright-dot", "dark-dot", "dark-spot", "bright-spot", "fibre", "line", "mura", "light-leak", "no-display", "wrong-picture"];
const SIZED = ["dark-spot", "bright-spot", "fibre"];
const EVERYWHERE = ["no-display", "wrong-picture"];

/** The kind of defect that a touch on the drawing places. */
let kind = "";

const hasBeenUp = readingPause();
/** The question that has an answer on its way, or has had one. */
let answered = "";

/** Tells a question from every other. @param {View | undefined} view */
const nameOf = (view) => (view?.prompt ? `${view.slot} ${view.id} ${view.prompt[0]}` : "");

export function drawPrompt() {
  const view = asking();
  const isRead = hasBeenUp(nameOf(view));
  // A station that has started again counts its questions from 1.
  if (!station.answers) answered = "";
  for (const id of BUTTONS) element(id).disabled = !view || !isRead || nameOf(view) === answered;
  if (!view?.prompt) {
    // The box stays for a moment, so that a second tap cannot land on what lies beneath it.
    if (isRead) element("prompt").hidden = true;
    element("prompt").classList.add("closed");
    return;
  }
  const [, question] = view.prompt;
  element("prompt").hidden = false;
  element("prompt").classList.remove("closed");
  write(element("question"), inSlot(view.slot) + say(question.text));
  element("question").classList.toggle("long", question.text.length > LONG_QUESTION);
  write(element("yes"), say(question.task === "judge" ? "✓ Pass" : "Done"));
  element("yes").classList.toggle("absent", question.task === "number");
  element("no").classList.toggle("absent", question.task !== "judge");
  element("back").classList.toggle("absent", !question.can_take_back);
  let hint = question.task === "number" ? "Type the number below, then Enter." : "Or scan OK, NG or ABORT.";
  if (question.colour) hint = "Type the luminance, x and y, as 1093 0.310 0.329";
  const takesDefects = question.kind === "defects";
  if (takesDefects) hint = `${question.own_kind ? "Touch its place." : "Or choose its kind, and touch its place."} Scan OK when there is no other.`;
  else if (question.task !== "number" && question.task !== "judge") hint = "Or scan OK or ABORT.";
  write(element("scan-hint"), say(hint));
  const kinds = takesDefects && !question.own_kind ? KINDS : [];
  fill(element("kinds"), kinds.map((value) => make("button", [say(value)], { type: "button", value, ariaPressed: String(value === kind) })));
  element("drawing").hidden = !question.place && !question.pattern && !takesDefects;
  fill(element("drawing"), [moduleDrawing(view, question.place, question.pattern)]);
}

/** The slot and the number of the question on the screen, once it has been there long enough to be read. */
export function promptThatWasRead() {
  const view = asking();
  drawPrompt();
  return view?.prompt && !element("yes").disabled ? [view.slot, view.prompt[0]] : null;
}

/** Answers the question on the screen, if it has been there long enough to be read. @param {string} text */
export async function answer(text) {
  const view = asking();
  if (!view?.prompt || !text.trim()) return;
  // What is timed must be on the screen, and a scan may just have chosen another slot.
  drawPrompt();
  if (element("yes").disabled) {
    station.complaint = TOO_SOON;
    return;
  }
  const name = nameOf(view);
  answered = name;
  drawPrompt();
  const isTaken = await order("answer", view, { prompt: view.prompt[0], answer: text });
  if (!isTaken && answered === name) answered = "";
}

for (const id of BUTTONS) {
  element(id).onclick = () => {
    // Enter would press it again.
    element(id).blur();
    answer(id);
  };
}

element("kinds").onclick = (event) => {
  kind = /** @type {Element} */ (event.target).closest("button")?.value ?? kind;
  if (EVERYWHERE.includes(kind)) {
    answer(kind);
    kind = "";
  }
  drawPrompt();
};
element("drawing").onclick = (event) => {
  const view = asking();
  const [question, place] = [view?.prompt?.[1], view && millimetresAt(event, element("drawing"), view.panel)];
  if (question?.kind !== "defects" || !place || !(kind || question.own_kind)) return;
  if (question.own_kind || SIZED.includes(kind)) {
    const field = element(element("operator-view").hidden ? "command" : "serial");
    field.value = `${question.own_kind ?? say(kind)} ${place} `;
    field.focus();
    station.note = "Type its length and its width in mm, then Enter.";
  } else {
    answer(`${kind} ${place}`);
  }
  kind = "";
};
