// What the satellite has answered to commands that read a parameter or list a timetable.

import { get } from "./api.js";
import { put } from "./dom.js";
import { fieldValue, shortUtc } from "./format.js";
import { packetNamed, session } from "./session.js";
import { empty, panel, scroller, table } from "./widgets.js";

const SHOWN = 32;

function replyPacket({ name }) {
  if (name.startsWith("parameter_")) return packetNamed("parameter");
  return name.endsWith("_list") ? packetNamed("listing") : null;
}

export function repliesView() {
  const list = scroller("Replies");
  const element = panel("Latest replies", null, list);
  element.hidden = true;
  let shown = null;

  async function refresh(command) {
    const packet = command && replyPacket(command);
    element.hidden = !packet;
    if (!packet) return;
    const column = (field) =>
      get("api/telemetry/history", { field: `${packet.name}.${field.name}` });
    const columns = [await column(packet.fields[0])];
    const { samples, gps_s } = columns[0];
    if (shown === `${packet.name} ${samples}`) return;
    for (const field of packet.fields.slice(1)) columns.push(await column(field));
    if (columns.some((each) => each.samples !== samples)) return; // more came in the meantime
    shown = `${packet.name} ${samples}`;
    const rows = gps_s.map((t, n) => ({
      t,
      ...Object.fromEntries(packet.fields.map((f, k) => [f.name, columns[k].values[n]])),
    }));
    const cells = packet.fields.map((field) => [
      field.name,
      (row) => named(row, field) ?? fieldValue(field, row[field.name]),
    ]);
    put(
      list,
      samples
        ? table(
            [["UTC", (row) => shortUtc(row.t), "time"], ...cells],
            rows.slice(-SHOWN).reverse(),
            () => ({}),
          )
        : empty(`No ${packet.name} packet has come down`),
    );
  }
  return { element, refresh };
}

/** Return the name that a number in a reply stands for, if it stands for one. */
function named(row, { name }) {
  const { parameters, commands } = session.dictionary;
  const parameter = parameters.find(({ number }) => number === row.parameter);
  if (name === "parameter") return parameter?.name;
  if (name === "value" && typeof parameter?.default === "string")
    return parameter.limits[row.value] || null;
  if (name === "code" && row.table === "queue")
    return commands.find(({ code }) => code === row.code)?.name;
  return null;
}
