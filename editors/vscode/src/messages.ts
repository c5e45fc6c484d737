// Notifications to the user.

import * as vscode from "vscode";

export const showOutput: vscode.Command = { title: "Show Output", command: "dpi.showOutput" };

/** Shows an error with a button for each remedy. It does not wait for the user. */
export function showFailure(message: string, ...remedies: vscode.Command[]): void {
  void vscode.window.showErrorMessage(withoutLinks(message), ...remedies).then(async (chosen) => {
    if (chosen) {
      await vscode.commands.executeCommand(chosen.command, ...((chosen.arguments ?? []) as unknown[]));
    }
  });
}

/** A notification turns `[text](command:…)` into a link, and has no escapes. Paths and logs must stay text. */
export function withoutLinks(text: string): string {
  return text.replaceAll("](", "]\u200b(");
}

export function describe(error: unknown): string {
  return error instanceof Error ? error.message.trim() : String(error);
}
