// The state of the satellite at a glance.

import { alarmTable, needsAttention } from "./alarms.js";
import { get } from "./api.js";
import { attitudeView } from "./attitude.js";
import { h, put } from "./dom.js";
import { severity } from "./events.js";
import { failedSubjects } from "./fields.js";
import { duration, fixed, plural, shortUtc, spaced } from "./format.js";
import { linkState } from "./header.js";
import { onBoardNow, session, whenChanged } from "./session.js";
import { trackView } from "./track.js";
import { empty, facts, mark, outcome, panel, scroller, table } from "./widgets.js";

const HEALTH = {
  4: ["good", "well"],
  3: ["bad", "mission lost"],
  2: ["warn", "recoverable"],
  1: ["bad", "fatal"],
};
const EVENTS_SHOWN = 12;

const canPoint = () => session.dictionary.targets.length > 0;

export function overviewPage() {
  const tiles = h("div.tiles");
  const [attitude, attitudeNote] = [attitudeView(), h("span")];
  const track = trackView();
  const [alarms, events, result] = [scroller("Alarms"), scroller("Latest events"), outcome()];
  const onFrames = whenChanged();
  const element = h(
    "div",
    tiles,
    panel("Estimated attitude", attitudeNote, attitude.element),
    panel("Ground track", track.note, track.element),
    h(
      "div.lists",
      panel("Alarms", h("a", { href: "#/alarms" }, "All alarms"), result.element, alarms),
      panel("Latest events", h("a", { href: "#/events" }, "All events"), events),
    ),
  );

  async function refresh() {
    const { packets } = await get("api/telemetry/latest");
    // One whose dictionary is not at hand has no values.
    const housekeeping = packets.housekeeping?.values.mode ? packets.housekeeping : null;
    put(tiles, stateTiles(housekeeping), linkTile(), ageTile(housekeeping));

    const estimate = (await get("api/attitude")).attitude;
    const isStale = Boolean(estimate && packets.record?.stale);
    const why = !canPoint()
      ? "This mission has no attitude control."
      : packets.record
        ? `The attitude filter is ${packets.record.values.filter ?? "unknown"}.`
        : "No mission record has come down.";
    attitude.show(estimate?.body_to_orbit, empty("No attitude estimate", why));
    attitude.element.classList.toggle("stale", isStale);
    put(attitudeNote, estimate && estimateNote(estimate, isStale));

    await track.refresh();

    const open = (await get("api/alarms")).alarms.filter(needsAttention);
    put(
      alarms,
      open.length ? alarmTable(open, result, true) : empty("No alarm is active or unacknowledged"),
    );
    await onFrames([session.status.link.frames, Math.floor(onBoardNow() / 600)], async () => {
      put(events, eventTable((await get("api/events", { last: EVENTS_SHOWN })).events.reverse()));
    });
  }
  return { element, refresh };
}

function estimateNote({ gps_s, sigma_deg }, isStale) {
  const age = `${duration(onBoardNow() - gps_s)} old`;
  return isStale
    ? mark("warn", `stale, ${age}`)
    : `1σ ${fixed(Math.hypot(...sigma_deg), 2)}° · ${age}`;
}

function tile(title, href, value, pairs, staleFor_s = null) {
  const isStale = staleFor_s !== null;
  return h(
    "section.tile",
    { "aria-label": title, class: isStale && "stale" },
    h(
      "div.tile-head",
      h("h2", h("a", { href }, title)),
      isStale && h("span.age", `${duration(staleFor_s)} old`),
    ),
    h("p.reading", value),
    facts(pairs),
  );
}

function stateTiles(packet) {
  const v = packet?.values;
  const limited = (name, words) =>
    packet.out_of_limits.includes(name) ? mark("bad", words, "Outside its limits") : words;
  const of = (title, field, contents) =>
    tile(
      title,
      `#/telemetry/housekeeping.${field}`,
      ...(packet ? contents() : [h("span.dim", "No data"), []]),
      packet?.stale ? packet.age_s : null,
    );
  return [
    of("Mode", "mode", () => [
      ["safe", "shutdown"].includes(v.mode) ? mark("warn", v.mode) : v.mode,
      [
        ["Phase", v.phase],
        ["Uptime", duration(v.uptime_s)],
        ["Armed", v.armed === "nothing" ? v.armed : mark("warn", v.armed)],
      ],
    ]),
    of("Health", "health", () => {
      const [tone, words] = HEALTH[v.health] ?? ["bad", "unknown"];
      const failed = failedSubjects(v.failed_devices).join(", ");
      return [
        mark(failed && tone === "good" ? "warn" : tone, words),
        [
          ["Level", `${v.health} of 4`],
          ["Failed", failed ? mark("bad", failed) : "nothing"],
          ["Interior", limited("interior_c", `${fixed(v.interior_c, 1)} °C`)],
        ],
      ];
    }),
    of("Battery", "battery_v", () => [
      limited("battery_v", `${fixed(v.battery_v, 2)} V`),
      [
        [v.battery_a < 0 ? "Discharging" : "Charging", `${fixed(Math.abs(v.battery_a), 2)} A`],
        ["Array", `${fixed(v.array_w, 1)} W`],
        ["Light", v.eclipse ? "eclipse" : "sunlit"],
      ],
    ]),
    canPoint() &&
      of("Pointing", "pointing_error_deg", () => [
        ["off", "starting"].includes(v.filter)
          ? h("span.dim", "Unknown")
          : [
              limited("pointing_error_deg", `${fixed(v.pointing_error_deg, 2)}°`),
              h("small", " error"),
            ],
        [
          ["Target", v.target],
          ["Law", v.law],
          ["Filter", v.filter],
        ],
      ]),
  ];
}

function linkTile() {
  const { link } = session.status;
  const pairs = [
    ["Silent for", duration(link.heard_age_s)],
    ["Frames", link.frames.toLocaleString("en")],
    ["Bad frames", link.bad_frames.toLocaleString("en")],
  ];
  if (link.foreign_frames) pairs.push(["Others' frames", link.foreign_frames.toLocaleString("en")]);
  return tile(
    "Link",
    "#/passes",
    linkState(session.status),
    link.heard_age_s === null ? [] : pairs,
  );
}

function ageTile(packet) {
  if (!packet) return tile("Age of data", "#/telemetry", h("span.dim", "No data"), []);
  const age = duration(packet.age_s);
  return tile("Age of data", "#/telemetry", packet.stale ? mark("warn", age) : age, [
    ["State", packet.stale ? "stale" : "fresh"],
    ["Taken", shortUtc(packet.gps_s)],
    ["Backlog", plural(packet.values.backlog, "packet")],
  ]);
}

function eventTable(events) {
  if (!events.length) return empty("No event has come down yet");
  return table(
    [
      ["UTC", (event) => shortUtc(event.gps_s), "time"],
      ["Severity", severity, "tight"],
      ["Event", (event) => [spaced(event.name), " ", h("span.dim", event.detail)]],
    ],
    events,
    (event) => ({ title: event.help }),
  );
}
