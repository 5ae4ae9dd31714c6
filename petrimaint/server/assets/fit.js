// The page that fits failure records.

import { offerDownloads } from "./problems.js";
import { Records } from "./records.js";
import { byId, memory } from "./server.js";

function carryOver(life, unit) {
  memory.write("fitted life", { life, unit });
  location.assign(byId("destination").value);
}

const records = new Records([{ label: "Use", use: carryOver }]);
offerDownloads((file) => records.request(`download/${file}`));
