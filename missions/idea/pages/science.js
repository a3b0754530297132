// What the strikes say: the flux, the test of the two environment models, and any break-up.

import { h } from "../dom.js";
import { fixed, plural } from "../format.js";
import { empty, facts, mark, panel, scroller, table } from "../widgets.js";

const VERDICTS = { undecided: "Both are allowed", neither: "Both are rejected" };

const number = (value) =>
  value >= 100 ? Math.round(value).toLocaleString("en") : `${Number(value.toPrecision(3))}`;
const interval = ({ value, low, high }) =>
  value === null ? "unknown" : `${number(value)} (${number(low)} to ${number(high)})`;
const time = (utc) => utc.slice(0, -1).replace("T", " ");
const hint = (words) => h("p.hint", words);

function scrolling(title, tools, ...body) {
  const inside = scroller(title);
  inside.append(...body.flat());
  return panel(title, tools, inside);
}

/** Take the answer of `api/debris`. */
export function sciencePanels({ flux, breakup }) {
  if (flux) return [fluxPanel(flux), modelPanel(flux), breakupPanel(breakup)];
  const why = "It needs mission records made with the films on and the attitude known.";
  return panel("Flux", null, empty("No exposure yet", why));
}

function fluxPanel(flux) {
  const sizeName = ({ from_um, to_um }) =>
    to_um ? `${from_um}${to_um > from_um ? `–${to_um}` : ""} µm` : `≥ ${from_um} µm`;
  const rows = [
    { ...flux, name: "Leading face" },
    ...flux.sizes.map((size) => ({ ...size, name: sizeName(size) })),
    ...flux.faces.map((face) => ({ ...face, name: `${face.face.toUpperCase()} film` })),
  ];
  const columns = [
    ["On", (row) => row.name],
    ["Strikes", (row) => row.strikes, "number"],
    ["Per m² a year (95 %)", (row) => interval(row.flux_m2_year), "number"],
  ];
  return scrolling(
    "Flux",
    `${number(flux.watched_days)} days watched`,
    table(columns, rows, (row) => ({ "data-key": row.name })),
    flux.warnings.map(hint),
  );
}

function modelPanel({ model_test: test }) {
  if (!test) return panel("Models", null, empty("Not tested", "They span 620 to 798 km."));
  const columns = [
    [`At ${fixed(test.altitude_km, 0)} km`, (model) => model.name],
    ["Flux", (model) => fixed(model.flux_m2_year, 1), "number"],
    ["Strikes due", (model) => number(model.expected_strikes), "number"],
    ["At 95 %", (model) => (model.rejected ? mark("bad", "rejected") : mark("good", "allowed"))],
  ];
  return scrolling(
    "Models",
    VERDICTS[test.verdict] ?? `Only ${test.verdict} is allowed`,
    table(columns, test.models, (model) => ({ "data-key": model.name })),
    facts([
      ["Nearer", test.nearer],
      ["To tell them apart", `${number(test.needed_years)} years of watching`],
      ["Still to watch", `${number(test.more_years)} years`],
    ]),
  );
}

function breakupPanel({ alerts, strikes, false_alarms_per_year }) {
  const place = ({ place_deg, place_sigma_deg }) =>
    place_deg === null
      ? "no one place"
      : `${fixed(place_deg, 0)}° ± ${fixed(place_sigma_deg, 1)}° from the node`;
  const told = (alert) =>
    facts([
      ["Began, UTC", time(alert.began_utc)],
      ["Alert, UTC", time(alert.alert_utc)],
      !alert.active && ["Over, UTC", time(alert.until_utc)],
      ["Times the background", interval(alert.factor)],
      ["Place", place(alert)],
    ]);
  const quiet = alerts.length ? plural(alerts.length, "past alert") : "No alert";
  return scrolling(
    "Break-up",
    alerts.at(-1)?.active ? mark("bad", "Alert: the rate has jumped") : mark("idle", quiet),
    alerts.toReversed().map(told),
    hint(
      `The background is learnt from the strikes, of which there are ${strikes}. ` +
        `Chance alone raises ${false_alarms_per_year} alerts a year.`,
    ),
  );
}
