// "Show Rule": a rule's picture and example, in a panel beside the code.

import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";

import { describe, showFailure, showOutput } from "./messages";
import { ruleRequest, rulesRequest, type RulePage } from "./protocol";
import type { Server } from "./server";

/** A store can come from the workspace, so its page may load nothing. */
const policy = `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">`;

export class RuleView implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;

  constructor(private readonly server: Server) {}

  /** Without a code, it shows the rule of the diagnostic at the cursor, or asks for one. */
  async show(code?: string, uri = activeDocument()): Promise<void> {
    const client = await this.server.running();
    if (client === undefined) {
      showFailure("dpi cannot show a rule while its server is not running.", showOutput);
      return;
    }
    try {
      code ??= codeAtCursor() ?? (await pickCode(client, uri));
      if (code !== undefined) {
        this.display(await client.sendRequest(ruleRequest, { code, uri }));
      }
    } catch (error) {
      showFailure(`dpi cannot show the rule: ${describe(error)}`);
    }
  }

  private display({ title, html }: RulePage): void {
    if (this.panel === undefined) {
      const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
      this.panel = vscode.window.createWebviewPanel("dpi.rule", title, place, { localResourceRoots: [] });
      this.panel.onDidDispose(() => (this.panel = undefined));
    }
    this.panel.title = title;
    this.panel.webview.html = html.replace(/^(<!doctype html>)?/i, `$&${policy}`);
    this.panel.reveal(undefined, true);
  }

  dispose(): void {
    this.panel?.dispose();
  }
}

function activeDocument(): string | undefined {
  const uri = vscode.window.activeTextEditor?.document.uri;
  return uri?.scheme === "file" ? uri.toString() : undefined;
}

function codeAtCursor(): string | undefined {
  const editor = vscode.window.activeTextEditor;
  if (editor === undefined) {
    return undefined;
  }
  const code = vscode.languages
    .getDiagnostics(editor.document.uri)
    .find(({ source, range }) => source === "dpi" && range.contains(editor.selection.active))?.code;
  return (typeof code === "object" ? code.value : code)?.toString();
}

async function pickCode(client: LanguageClient, uri?: string): Promise<string | undefined> {
  const rules = await client.sendRequest(rulesRequest, { uri });
  const items = rules.map(({ code, summary }) => ({ label: code, detail: summary }));
  return (await vscode.window.showQuickPick(items, { placeHolder: "Rule to show", matchOnDetail: true }))
    ?.label;
}
