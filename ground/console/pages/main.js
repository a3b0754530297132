// Choose the page, and poll for it. One loop makes every read, so no two of them overlap.
//
// A page is a function that returns { element, refresh, open }. It is built on its first visit and
// then only hidden, so what was typed in it stays. `open` takes what follows its name in the address.

import { showAccess } from "./access.js";
import { alarmsPage } from "./alarms.js";
import { get, Unreachable } from "./api.js";
import { commandsPage } from "./commands.js";
import { h, put } from "./dom.js";
import { eventsPage } from "./events.js";
import { showBanners, showHeader } from "./header.js";
import { overviewPage } from "./overview.js";
import { passesPage } from "./passes.js";
import { pollSoon, rest, session } from "./session.js";
import { simulationPage } from "./simulation.js";
import { telemetryPage } from "./telemetry.js";
import { takeTokenFromAddress } from "./token.js";

const PERIOD_MS = 1000;
const LEAST_REST_MS = 200;
const STATUS_PATIENCE_MS = 8000;
const CORE_PAGES = {
  overview: ["Overview", overviewPage],
  telemetry: ["Telemetry", telemetryPage],
  alarms: ["Alarms", alarmsPage],
  commands: ["Commands", commandsPage],
  events: ["Events", eventsPage],
  passes: ["Passes", passesPage],
};

const main = document.getElementById("main");
const built = new Map();
let identity = null; // of the console that the pages were built for
let isKnown = false;
let missionPages = null; // null until they have been looked for
let missionTrouble = null;

function visiblePage() {
  const pages = { ...CORE_PAGES, ...missionPages };
  if (session.simulation) pages.simulation = ["Simulation", simulationPage];
  const names = Object.keys(pages);
  const [, asked, argument] = location.hash.split("/");
  const name = names.includes(asked) ? asked : "overview";
  if (!built.has(name)) {
    built.set(name, pages[name][1]());
    built.get(name).element.classList.add("page", name);
    main.append(built.get(name).element);
  }
  for (const [each, { element }] of built) {
    element.hidden = each !== name;
    if (element.hidden) delete element.dataset.drawn; // it is dimmed until it has been renewed
  }
  const tab = (each) =>
    h("a", { href: `#/${each}`, "aria-current": each === name && "page" }, pages[each][0]);
  put(document.getElementById("tabs"), names.map(tab));
  if (argument) {
    history.replaceState(null, "", `#/${name}`);
    built.get(name).open?.(argument);
  }
  return built.get(name);
}

/** A mission's index.js exports `pages`, like CORE_PAGES. If it fails, the rest still work. */
async function loadMission(files) {
  missionPages = {};
  if (files.includes("style.css"))
    document.head.append(h("link", { rel: "stylesheet", href: "mission/style.css" }));
  try {
    if (files.includes("index.js")) missionPages = (await import("./mission/index.js")).pages;
  } catch (error) {
    missionTrouble = `the mission's pages/index.js did not load: ${error.message}`;
  }
}

/** The console that answers after a break may be of another satellite, or another version. */
async function recognise(status) {
  const dictionary = await get("api/dictionary");
  const found = JSON.stringify([status.satellite, status.source, dictionary]);
  const mission = (each) => JSON.stringify([each.mission, each.page_files]);
  // A browser never unloads a module.
  if (missionPages && mission(dictionary) !== mission(session.dictionary)) location.reload();
  if (found !== identity) {
    built.clear();
    main.replaceChildren();
  }
  [identity, isKnown, session.dictionary] = [found, true, dictionary];
  if (missionPages === null) await loadMission(dictionary.page_files);
}

async function poll() {
  const status = await get("api/status", {}, STATUS_PATIENCE_MS);
  const isSimulated = ["simulation", "board"].includes(status.source);
  const simulation = isSimulated ? await get("api/simulation", {}, STATUS_PATIENCE_MS) : null;
  if (!isKnown || status.satellite !== session.status.satellite) await recognise(status);
  Object.assign(session, { status, simulation, reachable: true });
  showHeader();
  const page = visiblePage();
  showAccess();
  if (document.hidden) return;
  await page.refresh();
  if (!page.element.hidden) page.element.dataset.drawn = "";
}

async function pollForever() {
  for (;;) {
    const began_ms = performance.now();
    let trouble = missionTrouble;
    try {
      await poll();
    } catch (error) {
      if (error instanceof Unreachable) session.reachable = isKnown = false;
      else {
        trouble = error.message;
        console.error(error);
      }
    }
    showBanners(trouble);
    showAccess();
    await rest(Math.max(PERIOD_MS - (performance.now() - began_ms), LEAST_REST_MS));
  }
}

addEventListener("hashchange", () => {
  takeTokenFromAddress();
  if (session.status) visiblePage();
  pollSoon();
});
document.addEventListener("visibilitychange", pollSoon);
takeTokenFromAddress();
pollForever();
