// The page that fits failure records.

import { offerDownloads } from "./problems.js";
import { Records } from "./records.js";
import { byId, handOver } from "./server.js";

function carryOver(life, unit) {
  const parts = Object.entries(life).map(([part, text]) => [`lifetime.${part}`, text]);
  handOver(byId("destination").value, { ...Object.fromEntries(parts), time_unit: unit ?? "" });
}

const records = new Records([{ label: "Use", use: carryOver }]);
offerDownloads((file) => records.request(`download/${file}`));
