// `tsc --checkJs` on the pages' source. tsc reports on whatever is imported, even if it is
// excluded, so what it says of the files in unchecked.json is dropped here.

import { spawnSync } from "node:child_process";
import path from "node:path";

import unchecked from "./unchecked.json" with { type: "json" };

const WEB = import.meta.dirname;

const tsc = spawnSync(
  process.execPath,
  [path.join(WEB, "node_modules/typescript/bin/tsc"), "--project", WEB, "--pretty", "false"],
  { cwd: path.dirname(WEB), encoding: "utf8", maxBuffer: Infinity },
);
// A report goes on over its indented lines.
const reports = tsc.stdout.split(/\n(?=\S)/).filter((report) => report.trim());
const faults = reports.filter((report) => !unchecked.includes(report.split("(")[0]));
if (tsc.status !== 0 && !reports.length) faults.push(`tsc did not run. ${tsc.error ?? tsc.stderr}`);
for (const fault of faults) console.error(fault);
process.exitCode = faults.length ? 1 : 0;
