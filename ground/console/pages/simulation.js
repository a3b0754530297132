// The simulator's levers, and its truth, which no other page shows.

import { action, attempt, lockNote } from "./access.js";
import { get, post } from "./api.js";
import { attitudeView } from "./attitude.js";
import { h, put } from "./dom.js";
import { faultForm, faultTable } from "./faults.js";
import { duration, fixed } from "./format.js";
import { session } from "./session.js";
import { empty, facts, outcome, panel, scroller } from "./widgets.js";

const SPEEDS = [0.1, 1, 5, 10, 30, 100, 1000, 10000];

export function simulationPage() {
  const [levers, flown, result] = [h("div.levers"), h("span"), outcome()];
  const [injector, faults] = [h("div.scroll"), scroller("Faults")];
  const [attitude, truthFacts] = [attitudeView(), h("div.truth-facts")];
  const truthPanel = panel(
    "Simulation truth",
    "A real station never knows this",
    attitude.element,
    truthFacts,
  );
  truthPanel.classList.add("truth");
  let devices = null;
  const element = h(
    "div",
    panel("Time", flown, lockNote(), levers, result.element),
    panel("Inject a fault", null, lockNote(), injector),
    panel("Faults", null, faults),
    truthPanel,
  );

  async function refresh() {
    if (!devices) {
      devices = await get("api/simulation/faults");
      injector.append(faultForm(devices));
    }
    const { t_s, truth } = session.simulation;
    put(flown, `${duration(t_s)} flown`);
    put(levers, leverButtons(session.simulation, result));
    put(faults, faultTable(devices));
    attitude.show(truth?.body_to_orbit, empty("Nothing has been flown yet"));
    put(truthFacts, truth && truthWords(truth));
  }
  return { element, refresh };
}

function leverButtons({ paused, speed, skipping, skip_gaps }, result) {
  const set = (levers) => () => attempt(result, () => post("api/simulation", levers));
  const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b);
  const isStill = paused && !skipping;
  return [
    h(
      "div.toolbar",
      action(isStill ? "Resume" : "Pause", set({ paused: !isStill }), {
        class: isStill ? "primary wide" : "wide",
      }),
      action(skipping ? "Skipping…" : "Skip to the next pass", () =>
        attempt(result, () => post("api/simulation/skip")),
      ),
      action("Skip every gap", set({ skip_gaps: !skip_gaps }), {
        class: "pick boxed",
        "aria-pressed": `${skip_gaps}`,
      }),
    ),
    h(
      "div.toolbar",
      h("span.dim", "Speed"),
      h(
        "div.segments",
        { role: "group", "aria-label": "Speed" },
        speeds.map((each) =>
          action(`×${each}`, set({ speed: each }), { "aria-pressed": `${each === speed}` }),
        ),
      ),
    ),
  ];
}

const hasSail = () => session.dictionary.commands.some(({ name }) => name === "open_sail");

const truthWords = (truth) => [
  facts([
    ["Rate x, y, z", `${truth.rate_deg_s.map((rate) => fixed(rate, 2)).join(", ")} °/s`],
    ["Elevation", `${fixed(truth.elevation_deg, 1)}°`],
    ["Light", truth.sunlit ? "sunlit" : "eclipse"],
    hasSail() && ["Sail", truth.sail_open ? "open" : "stowed"],
  ]),
  facts([
    ["Charge", `${fixed(100 * truth.charge, 1)} %`],
    ["Array", `${fixed(truth.array_w, 1)} W`],
    ["Load", `${fixed(truth.load_w, 1)} W`],
    ["Interior", `${fixed(truth.interior_c, 1)} °C`],
  ]),
];
