// Bundles each web/<folder>/ that holds an HTML page into capturectl/static/<folder>/.
//
//     node web/build.mjs [--out DIR] [FOLDER...]
//
// Beside each x.html, x.js and x.css are entry points, as is any *.worklet.js.

import fs from "node:fs";
import path from "node:path";
import { parseArgs } from "node:util";

import esbuild from "esbuild";

const WEB = import.meta.dirname;
const COPIED = /\.(html|json|png|svg)$/;

const list = (...parts) => fs.readdirSync(path.resolve(WEB, ...parts)).sort();
const read = (...parts) => fs.readFileSync(path.resolve(WEB, ...parts));

function pageFolders() {
  return fs
    .readdirSync(WEB, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && list(entry.name).some((n) => n.endsWith(".html")))
    .map((entry) => entry.name);
}

/** Every file of one folder's pages, as a map from name to content. */
async function bundle(folder) {
  const names = list(folder);
  const isEntry = (name) =>
    name.endsWith(".worklet.js") ||
    (/\.(js|css)$/.test(name) && names.includes(`${path.parse(name).name}.html`));
  const { outputFiles, metafile } = await esbuild.build({
    absWorkingDir: WEB,
    entryPoints: names.filter(isEntry).map((name) => `${folder}/${name}`),
    outdir: folder,
    write: false,
    bundle: true,
    splitting: true,
    minify: true,
    metafile: true,
    format: "esm",
    target: ["chrome111", "firefox121", "safari16.4"],
    loader: { ".svg": "file", ".woff2": "file" },
    logLevel: "warning",
  });
  return new Map([
    ...names.filter((name) => COPIED.test(name)).map((name) => [name, read(folder, name)]),
    ...outputFiles.map((file) => [path.basename(file.path), file.contents]),
    ["LICENSES.txt", Buffer.from(notices(Object.keys(metafile.inputs)))],
  ]);
}

/** The licence of each package that went into a bundle. */
function notices(inputs) {
  const roots = inputs.flatMap((input) => input.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
  const sections = [...new Set(roots)].sort().map((root) => {
    const { name, version } = JSON.parse(read(root, "package.json"));
    const licence = list(root).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} has no licence file, so it cannot be bundled.`);
    return `${name} ${version}\n\n${read(root, licence).toString().trim()}\n`;
  });
  return ["These pages bundle the packages below.\n", ...sections].join(`\n${"-".repeat(79)}\n`);
}

/** Unchanged files are left alone, so that a running server never misses one. */
function write(files, destination) {
  fs.mkdirSync(destination, { recursive: true });
  for (const [name, content] of files) {
    const target = path.join(destination, name);
    if (!fs.existsSync(target) || !read(target).equals(content)) fs.writeFileSync(target, content);
  }
  for (const stale of list(destination).filter((name) => !files.has(name))) {
    fs.rmSync(path.join(destination, stale), { force: true });
  }
}

const { values, positionals } = parseArgs({
  options: { out: { type: "string", default: path.join(WEB, "../capturectl/static") } },
  allowPositionals: true,
});
for (const folder of positionals.length ? positionals : pageFolders()) {
  write(await bundle(folder), path.resolve(values.out, folder));
}
