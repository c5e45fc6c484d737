// The item in the status bar that says what the server is doing.

import * as vscode from "vscode";

import type { ServerStatus } from "./protocol";

type State = ServerStatus["state"] | "starting" | "stopped";

const icons: Record<State, string> = {
  starting: "loading~spin",
  indexing: "loading~spin",
  ready: "check",
  error: "warning",
  stopped: "error",
};

export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);

  constructor() {
    this.item.name = "dpi";
  }

  show(state: State, message: string): void {
    const troubled = state === "error" || state === "stopped";
    this.item.text = `$(${icons[state]}) dpi`;
    this.item.tooltip = message;
    this.item.accessibilityInformation = { label: `dpi: ${state}` };
    this.item.backgroundColor = troubled
      ? new vscode.ThemeColor("statusBarItem.warningBackground")
      : undefined;
    this.item.command = state === "stopped" ? "dpi.restartServer" : "dpi.showOutput";
    this.item.show();
  }

  dispose(): void {
    this.item.dispose();
  }
}
