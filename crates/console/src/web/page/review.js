// The camera's findings in one test, each beside its crop, for a person to overrule.

import { element, fill, make, onSubmit, write } from "./dom.js";
import { VERDICTS } from "./operator.js";
import { NO_LINK, call, station } from "./station.js";
import { language, say } from "./words.js";

/**
 * @typedef {{number: number, kind: string, text: string, broke_a_rule: boolean, choices: string[],
 *   ruling: ?{as: string, by: string, why: string}}} Finding
 */

/** @type {{id: string, serial: string, verdict: string, findings: Finding[]} | null} */
let test = null;

/** @param {string} id */
export async function fetchReview(id) {
  const response = await call(`/api/runs/${id}/findings?lang=${language.tag}`).catch(() => null);
  test = response?.ok ? { id, ...(await response.json()) } : null;
  element("findings").replaceChildren();
}

const ticked = () => [...element("findings").querySelectorAll("input:checked")].map((box) => Number(/** @type {HTMLInputElement} */ (box).value));

/** @param {string} id @param {Finding} finding */
function card(id, { number, kind, text, broke_a_rule, ruling }) {
  const name = `${broke_a_rule ? "✗ " : ""}#${number} ${say(kind)}`;
  const parts = [
    make("img", [], { src: `/api/runs/${id}/findings/${number}`, alt: "", loading: "lazy" }),
    make("b", [make("input", [], { type: "checkbox", value: number, checked: ticked().includes(number) }), name]),
    make("small", [text]),
  ];
  if (ruling) parts.push(make("span", [`→ ${say(ruling.as)} · ${ruling.by}: ${ruling.why}`]));
  return make("label", parts, { className: broke_a_rule ? "card fail" : "card" });
}

export function drawReview() {
  const { id, findings } = test ?? { id: "", findings: [] };
  write(element("reviewed"), test ? `${test.serial} · ${say(VERDICTS[test.verdict])}` : "");
  write(element("review-hint"), say(findings.length > 0 ? "Tick each finding that is wrong. Look at the module first." : "This test has no findings to review."));
  fill(element("findings"), findings.map((finding) => card(id, finding)));
  const chosen = findings.filter(({ number }) => ticked().includes(number));
  const choices = (chosen[0] ?? findings[0])?.choices.filter((choice) => chosen.every((finding) => finding.choices.includes(choice))) ?? [];
  fill(element("really"), choices.map((value) => make("option", [say(value)], { value })));
  element("overrule").hidden = findings.length === 0;
  element("file-review").disabled = chosen.length === 0;
}

onSubmit("overrule", async () => {
  if (!test) return;
  const body = { defects: ticked(), as: element("really").value, by: element("reviewer").value, why: element("reason").value };
  // A second tap must not file a second review.
  element("findings").replaceChildren();
  if (body.defects.length === 0) return;
  try {
    const reply = await (await call(`/api/runs/${test.id}/review`, body)).json();
    station.complaint = reply.error ?? "";
    if (reply.id) location.hash = `#review/${reply.id}`;
  } catch {
    station.complaint = NO_LINK;
  }
});
