// The extension's entry point: it wires the server, the status item and the commands together.

import * as vscode from "vscode";

import { mineModel } from "./mining";
import { RuleView } from "./rule-view";
import { Server } from "./server";
import { StatusItem } from "./status";

let server: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const output = vscode.window.createOutputChannel("dpi", { log: true });
  const status = new StatusItem();
  const started = new Server(context.extensionPath, output, status);
  const ruleView = new RuleView(started);
  server = started;

  context.subscriptions.push(
    output,
    status,
    ruleView,
    vscode.commands.registerCommand("dpi.showRule", (code?: string, uri?: string) =>
      ruleView.show(code, uri),
    ),
    vscode.commands.registerCommand("dpi.mineModel", (description?: vscode.Uri) =>
      mineModel(context.extensionPath, output, description),
    ),
    vscode.commands.registerCommand("dpi.restartServer", () => started.restart()),
    vscode.commands.registerCommand("dpi.showOutput", () => {
      output.show(true);
    }),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("dpi.server.path")) {
        await started.restart();
      } else if (change.affectsConfiguration("dpi")) {
        await started.sendSettings();
      }
    }),
    // Trust can bring another server path into force.
    vscode.workspace.onDidGrantWorkspaceTrust(() => started.restart()),
  );
  await started.restart();
}

export async function deactivate(): Promise<void> {
  await server?.stop();
}
