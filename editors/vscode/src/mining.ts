// "Mine Model": runs `dpi mine` on a description in the workspace. The server notices the new store by itself.

import { spawn, type ChildProcess } from "node:child_process";
import * as path from "node:path";
import { createInterface } from "node:readline";

import * as vscode from "vscode";

import { describe, showFailure, showOutput, withoutLinks } from "./messages";
import { findProgram } from "./program";

const descriptionName = "model.toml";

export async function mineModel(
  extensionPath: string,
  output: vscode.LogOutputChannel,
  description?: vscode.Uri,
): Promise<void> {
  if (!vscode.workspace.isTrusted) {
    showFailure("Mining builds and runs code, so it needs a trusted workspace.", {
      title: "Manage Workspace Trust",
      command: "workbench.trust.manage",
    });
    return;
  }
  description ??= await pickDescription();
  const program = description && (await findProgram(extensionPath));
  if (description === undefined || program === undefined) {
    return;
  }
  await vscode.workspace.save(description);

  const folder = path.dirname(description.fsPath);
  const name = withoutLinks(path.basename(folder));
  const options = {
    location: vscode.ProgressLocation.Notification,
    title: `Mining ${name}`,
    cancellable: true,
  };
  try {
    const rules = await vscode.window.withProgress(options, (progress, cancellation) =>
      mine(program.command, folder, cancellation, (line) => {
        output.info(line);
        progress.report({ message: withoutLinks(line) });
      }),
    );
    void vscode.window.showInformationMessage(`Mined ${name}: ${String(rules)} rules.`);
  } catch (error) {
    if (error instanceof vscode.CancellationError) {
      output.info(`Mining ${folder} was cancelled. Its store is as it was.`);
    } else {
      showFailure(`Mining ${name} failed: ${describe(error)}`, showOutput);
    }
  }
}

async function pickDescription(): Promise<vscode.Uri | undefined> {
  const active = vscode.window.activeTextEditor?.document.uri;
  if (active?.scheme === "file" && path.basename(active.fsPath) === descriptionName) {
    return active;
  }
  const found = await vscode.workspace.findFiles(`**/${descriptionName}`, "**/{target,node_modules}/**");
  if (found.length === 0) {
    showFailure(`This workspace has no ${descriptionName}. Draft one with \`dpi new CRATE TYPE\`.`);
    return undefined;
  }
  const items = found
    .map((uri) => ({ label: path.dirname(vscode.workspace.asRelativePath(uri)), uri }))
    .sort((one, other) => one.label.localeCompare(other.label));
  return (await vscode.window.showQuickPick(items, { placeHolder: "Model to mine" }))?.uri;
}

/** Returns the number of rules. */
async function mine(
  command: string,
  folder: string,
  cancellation: vscode.CancellationToken,
  report: (line: string) => void,
): Promise<number> {
  const child = spawn(command, ["mine", folder, "--format", "json"], {
    cwd: folder,
    stdio: ["ignore", "pipe", "pipe"],
    detached: process.platform !== "win32",
  });
  let summary = "";
  let firstError: string | undefined;
  child.stdout.setEncoding("utf8").on("data", (text: string) => (summary += text));
  createInterface(child.stderr).on("line", (line) => {
    firstError ??= /^error\S*: (.*)/.exec(line)?.[1];
    report(line);
  });

  const listener = cancellation.onCancellationRequested(() => {
    interrupt(child);
  });
  const status = await new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => {
      resolve(code ?? signal);
    });
  }).finally(() => void listener.dispose());

  if (status === 0) {
    return (JSON.parse(summary) as { rules: number }).rules;
  }
  throw cancellation.isCancellationRequested
    ? new vscode.CancellationError()
    : new Error(firstError ?? `dpi ended with ${String(status)}`);
}

/** Ends the miner with the compiler or harness that it started. */
function interrupt({ pid }: ChildProcess): void {
  if (pid === undefined) {
    return;
  }
  if (process.platform === "win32") {
    spawn("taskkill", ["/pid", String(pid), "/t", "/f"]);
  } else {
    process.kill(-pid, "SIGTERM");
  }
}
