// Finds the `dpi` program that the extension runs.

import { execFile } from "node:child_process";
import { homedir } from "node:os";
import * as path from "node:path";
import { promisify } from "node:util";

import * as vscode from "vscode";

import { describe, showFailure } from "./messages";

export interface Program {
  command: string;
  /** What `--version` printed. */
  version: string;
}

/** Returns the program if it runs. If not, tells the user what to do about that. */
export async function findProgram(extensionPath: string): Promise<Program | undefined> {
  const configured = vscode.workspace.getConfiguration("dpi").get("server.path", "").trim();
  const bundled = path.join(extensionPath, "dist", process.platform === "win32" ? "dpi.exe" : "dpi");
  const command = resolve(configured) ?? bundled;
  try {
    return await probe(command, extensionPath);
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code === "ENOENT" ? "it does not exist" : describe(error);
    const advice =
      command !== bundled
        ? "Correct the setting dpi.server.path, or clear it to use the server inside the extension."
        : "Install the extension that was built for this platform, or set dpi.server.path to a dpi of your own.";
    showFailure(`dpi cannot run its server, ${command}: ${cause}. ${advice}`, {
      title: "Open Settings",
      command: "workbench.action.openSettings",
      arguments: ["dpi.server.path"],
    });
    return undefined;
  }
}

async function probe(command: string, cwd: string): Promise<Program> {
  const { stdout } = await promisify(execFile)(command, ["--version"], { cwd, timeout: 30_000 });
  if (!stdout.startsWith("dpi ")) {
    throw new Error("it is another program");
  }
  return { command, version: stdout.trim() };
}

/**
 * VS Code hides an untrusted workspace's own setting from us. But a relative path in the user's
 * settings also names a file of the workspace, so it too waits for trust.
 */
function resolve(configured: string): string | undefined {
  if (configured === "") {
    return undefined;
  }
  if (/^~[/\\]/.test(configured)) {
    return path.join(homedir(), configured.slice(2));
  }
  if (path.isAbsolute(configured) || path.basename(configured) === configured) {
    return configured;
  }
  const folder = vscode.workspace.workspaceFolders?.[0];
  return folder && vscode.workspace.isTrusted ? path.join(folder.uri.fsPath, configured) : undefined;
}
