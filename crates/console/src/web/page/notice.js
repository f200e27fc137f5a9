// What stands above every view: a module that may be live, and what the station did not take.
import { element, fill, make, readingPause, write } from "./dom.js";
import { chosen, order, station } from "./station.js";
import { lostScans } from "./scans.js";
import { inSlot, phrase, say } from "./words.js";

const LIVE = "DANGER: the module may still be powered. Switch the supplies off by hand:";

const hasBeenUp = readingPause();

function drawDangers() {
  const live = station.slots.filter((view) => view.power === "unconfirmed");
  // When one warning goes, the next moves up under the finger.
  const disabled = !hasBeenUp(live.map((view) => view.slot).join());
  const warnings = live.map((view) => {
    const button = make("button", [say("It is switched off")], { type: "button", value: view.slot, disabled });
    return make("p", [make("span", [`${inSlot(view.slot)}${say(LIVE)} ${view.unconfirmed_off.join(", ")}`]), button]);
  });
  // Their room stays for a moment too, so that a second tap cannot land on Abort or on a prompt.
  const box = element("dangers");
  box.style.minHeight = disabled ? `${box.offsetHeight}px` : "";
  fill(box, warnings);
  box.hidden = live.length === 0 && !disabled;
}

export function drawNotice() {
  drawDangers();
  const view = chosen();
  const blocked = view?.halted || view?.power === "unconfirmed" ? "" : view?.blocked;
  const halts = station.slots.filter((one) => one.halted).map((one) => inSlot(one.slot) + say(one.blocked ?? ""));
  const told = station.answers ? station.front.notice : null;
  const refusal = told?.serial ? phrase("{1} was not tested: {2}", told.serial, say(told.why)) : say(told?.why ?? "");
  const lost = phrase("These scans did not reach the station: {1}", lostScans().map(({ code }) => code).join(", "));
  const own = lostScans().length > 0 ? lost : say(station.complaint);
  const notice = [own || refusal || say(blocked ?? ""), say(view?.turned_away ?? ""), ...halts].join(" ").trim();
  write(element("notice"), notice);
  element("notice").hidden = !notice;
  const backlogs = (view?.outbox ?? []).map(({ system, waiting, why }) => phrase("{1} records wait in the outbox for {2}: {3}", waiting, say(system), why));
  write(element("outbox"), backlogs.join(" "));
  element("outbox").hidden = backlogs.length === 0 || !station.answers;
  write(element("note"), say(station.note));
  element("note").hidden = !station.note;
}

element("dangers").onclick = (event) => {
  const button = /** @type {Element} */ (event.target).closest("button");
  const view = station.slots.find((one) => String(one.slot) === button?.value);
  if (view) order("confirm-off", view);
};
