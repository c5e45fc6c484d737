// Packs the bundled extension and a `dpi` binary into dpi.vsix, for the platform that it runs on.
// The binary is $DPI_BINARY, or else a release build of this checkout.

import { execFileSync } from "node:child_process";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";

import { createVSIX } from "@vscode/vsce";

const extension = join(import.meta.dirname, "..");
const checkout = join(extension, "..", "..");

function buildRelease() {
  const messages = execFileSync(
    "cargo",
    ["build", "--release", "--locked", "--bin", "dpi", "--message-format", "json-render-diagnostics"],
    { cwd: checkout, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], maxBuffer: Infinity },
  );
  const quoted = /"executable":("(?:[^"\\]|\\.)*")/.exec(messages)?.[1];
  if (quoted === undefined) {
    throw new Error("cargo built no executable");
  }
  return String(JSON.parse(quoted));
}

const dist = join(extension, "dist");
const program = process.platform === "win32" ? "dpi.exe" : "dpi";
copyFileSync(process.env.DPI_BINARY ?? buildRelease(), join(dist, program));
for (const licence of ["LICENSE-APACHE", "LICENSE-MIT"]) {
  copyFileSync(join(checkout, licence), join(dist, licence));
}

await createVSIX({
  cwd: extension,
  packagePath: join(extension, "dpi.vsix"),
  target: `${process.platform}-${process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});
