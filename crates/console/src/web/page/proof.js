// How the slot's camera did on the defects that `nitpick calibrate inspection` last planted.
import { element, fill, make } from "./dom.js";
import { station } from "./station.js";
import { language, phrase, say } from "./words.js";

/** @import {View} from "./station.js" */

/** @type {?{started: string, rounds: string[], score: {planted: number, found: number, false_defects: number, rules: Record<string, string>}} | undefined} */
let proof;
/** A proof needs the bench, so a new one comes only with a new connection. */
let fetched = "";

/** @param {View} view */
async function fetchProof({ slot }) {
  const wanted = `${slot} ${station.connections}`;
  if (wanted === fetched || !station.answers) return;
  [fetched, proof] = [wanted, undefined];
  const response = await fetch(`/api/proof?slot=${slot}`).catch(() => null);
  const found = response?.ok ? await response.json() : undefined;
  if (wanted === fetched) proof = found;
}

/** @param {View} view */
export function drawProof(view) {
  fetchProof(view);
  const lines = proof === null ? [make("p", [say("This camera has no proof yet: run `nitpick calibrate inspection`.")])] : [];
  if (proof) {
    const { score, started, rounds } = proof;
    const day = new Date(started).toLocaleDateString(language.tag || undefined);
    const links = rounds.map((id, index) => make("a", [` ${phrase("Picture {1}", index + 1)}`], { href: `/api/runs/${id}/proof.png`, target: "_blank" }));
    lines.push(make("p", [phrase("Proof of {1}: it found {2} of {3} planted defects, and {4} false ones.", day, score.found, score.planted, score.false_defects), ...links]));
    const doubted = Object.keys(score.rules).filter((rule) => score.rules[rule] === "not-trusted");
    if (doubted.length > 0) lines.push(make("p", [phrase("✗ Do not trust it with: {1}", doubted.map(say).join(", "))], { className: "doubted" }));
  }
  fill(element("proof"), view.instruments.some(([name]) => name === "camera") ? lines : []);
}
