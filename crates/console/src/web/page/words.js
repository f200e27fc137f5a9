// The page is written in English. The station translates each text once, from the language's one file.
import { call, station } from "./station.js";

const MOST_TEXTS = 5000;

export const language = {
  /** Empty until the station has named its own. */
  tag: localStorage.getItem("language") ?? (navigator.language.startsWith("en") ? "" : navigator.language),
  /** @type {[string, string][]} Each one's tag and name. */
  known: [],
};

/** @type {Map<string, string>} */
const said = new Map();
/** @type {Set<string>} */
const wanted = new Set();

/** A text in the page's language; in English until `learn` has fetched it. @param {string} english */
export function say(english) {
  if (language.tag === "en" || english === "") return english;
  if (!said.has(english)) wanted.add(english);
  return said.get(english) ?? english;
}

/** Looks a phrase such as "Slot {1}" up, and then fills its holes. @param {string} english @param {(string | number)[]} values */
export const phrase = (english, ...values) => say(english).replace(/\{(\d)\}/g, (_, number) => String(values[number - 1]));

/** Goes before what is said of one slot among several. @param {number} slot */
export const inSlot = (slot) => (station.slots.length > 1 ? `${phrase("Slot {1}", slot)}: ` : "");

/** Whether it learnt anything, so that the page must be drawn again. */
export async function learn() {
  if (wanted.size === 0 && language.known.length > 0) return false;
  const [texts, asked] = [[...wanted], language.tag];
  wanted.clear();
  try {
    const reply = await (await call(`/api/words?${new URLSearchParams({ lang: asked })}`, texts)).json();
    if (language.tag !== asked) return false;
    if (said.size > MOST_TEXTS) said.clear();
    texts.forEach((text, index) => said.set(text, reply.said[index]));
    Object.assign(language, { tag: reply.tag, known: reply.languages });
    return true;
  } catch {
    return false;
  }
}

/** The tag and the name of the language that the button offers. */
export function other() {
  const index = language.known.findIndex(([tag]) => tag === language.tag);
  return language.known[(index + 1) % language.known.length] ?? ["en", "English"];
}

export function change() {
  [language.tag] = other();
  localStorage.setItem("language", language.tag);
  said.clear();
}

/** Translates the page's fixed texts. */
export function sayAll() {
  document.documentElement.lang = language.tag || "en";
  for (const one of document.querySelectorAll("[data-say]")) {
    const english = one.getAttribute("data-say") || (one.textContent ?? "");
    one.setAttribute("data-say", english);
    if (one.textContent !== say(english)) one.textContent = say(english);
  }
}
