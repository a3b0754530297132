// Strikes on the dust films. A film tells which lines were cut, but not where along them.

import { get } from "../api.js";
import { h, put, svg } from "../dom.js";
import { fixed, plural, utc } from "../format.js";
import { sciencePanels } from "./science.js";
import { session, whenChanged } from "../session.js";
import { empty, panel, scroller, table } from "../widgets.js";

const SIDE = 300; // of a film's picture
const THINNEST = 1;
const TICK_LINES = 500;
// The science reads the whole archive, so in a pass it waits for a strike or this many frames.
const SCIENCE_FRAMES = 300;

const filmName = (film) => `${film}`.toUpperCase();
const keyOf = (strike) => `${strike.gps_s} ${strike.film} ${strike.first_line}`;

export function debrisPage() {
  const [films, list, count, onFrames] = [
    h("div.films"),
    scroller("Strikes"),
    h("span"),
    whenChanged(),
  ];
  const [science, onNews] = [h("div.science"), whenChanged()];
  let [found, chosen] = [null, null];

  function choose(strike) {
    chosen = chosen === keyOf(strike) ? null : keyOf(strike);
    draw();
  }

  function draw() {
    put(
      films,
      found.films.map((film) => filmPanel(film, found, chosen, choose)),
    );
    put(count, plural(found.strikes.length, "strike"));
    const none = empty("No strike has come down", "The films are read in observe mode.");
    put(list, found.strikes.length ? strikeTable(found, chosen, choose) : none);
  }

  return {
    element: h("div", films, panel("Strikes", count, list), science),
    async refresh() {
      const { frames, in_contact } = session.status.link;
      await onFrames(frames, async () => {
        found = await get("api/strikes");
        draw();
      });
      const heard = in_contact ? Math.floor(frames / SCIENCE_FRAMES) : frames;
      await onNews([found.strikes.length, in_contact, heard], async () =>
        put(science, sciencePanels(await get("api/debris"))),
      );
    },
  };
}

function filmPanel(film, { lines, pitch_um, strikes }, chosen, choose) {
  const own = strikes.filter((strike) => strike.film === film);
  const across = (line) => (SIDE * line) / lines;
  const ticks = Array.from(
    { length: Math.floor(lines / TICK_LINES) + 1 },
    (_, n) => n * TICK_LINES,
  );
  const cut = (strike) => {
    const [x, isChosen] = [across(strike.first_line), keyOf(strike) === chosen];
    return svg(
      "g.cut",
      { class: isChosen && "chosen", onclick: () => choose(strike) },
      svg("title", `${utc(strike.gps_s)} UTC: ${strike.size_um} µm`),
      svg("rect", { x, width: Math.max(across(strike.lines), THINNEST), height: SIDE }),
      isChosen && svg("path", { d: `M${x + 0.5},-1l-4,-7h8z` }),
    );
  };
  const picture = svg(
    "svg.film",
    {
      viewBox: `-16 -10 ${SIDE + 32} ${SIDE + 44}`,
      role: "img",
      "aria-label": `The ${film} film, with ${plural(own.length, "strike")}`,
    },
    svg("rect.sheet", { width: SIDE, height: SIDE }),
    ticks.map((line) => [
      svg("path.grid", { d: `M${across(line)},${SIDE}v4` }),
      svg("text", { x: across(line), y: SIDE + 15 }, line),
    ]),
    svg("text", { x: SIDE / 2, y: SIDE + 30 }, `Line number; lines are ${pitch_um} µm apart`),
    own.length
      ? own.map(cut)
      : svg("text", { x: SIDE / 2, y: SIDE / 2 }, "No line is known to be cut"),
  );
  const cutLines = own.reduce((sum, strike) => sum + strike.lines, 0);
  return panel(
    `${filmName(film)} film`,
    `${plural(own.length, "strike")} · ${plural(cutLines, "line")} cut`,
    h("div.picture", picture),
  );
}

function strikeTable({ strikes, pitch_um }, chosen, choose) {
  const time = (strike) =>
    h(
      "button.plain",
      { type: "button", "aria-pressed": `${keyOf(strike) === chosen}` },
      utc(strike.gps_s),
    );
  const span = ({ first_line, lines }) =>
    lines > 1 ? `${first_line}–${first_line + lines - 1}` : first_line;
  return [
    table(
      [
        ["Read at, UTC", time, "time"],
        ["Film", (strike) => filmName(strike.film)],
        ["Lines cut", span, "number"],
        ["Across, mm", (strike) => fixed((strike.first_line * pitch_um) / 1e3, 1), "number"],
        ["Size, µm", (strike) => strike.size_um, "number"],
      ],
      strikes.toReversed(),
      (strike) => ({
        "data-key": keyOf(strike),
        class: keyOf(strike) === chosen ? "choice chosen" : "choice",
        onclick: () => choose(strike),
      }),
    ),
    h(
      "p.hint",
      "A film tells which lines were cut, but not where along them. So each strike is drawn as its lines.",
    ),
  ];
}
