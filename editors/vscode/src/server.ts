// The life of the language server: starting it, stopping it, and starting it again after a crash.

import * as vscode from "vscode";
import { DidChangeConfigurationNotification, LanguageClient, State } from "vscode-languageclient/node";

import { describe } from "./messages";
import { findProgram, type Program } from "./program";
import { statusNotification } from "./protocol";
import type { StatusItem } from "./status";

export class Server {
  private client: LanguageClient | undefined;
  /** Starts and stops take turns, so that there is never a second server. */
  private lastChange = Promise.resolve();

  constructor(
    private readonly extensionPath: string,
    private readonly output: vscode.LogOutputChannel,
    private readonly status: StatusItem,
  ) {}

  /** The client, once a start that is under way has ended. */
  async running(): Promise<LanguageClient | undefined> {
    await this.lastChange;
    return this.client?.isRunning() ? this.client : undefined;
  }

  async sendSettings(): Promise<void> {
    const client = await this.running();
    await client?.sendNotification(DidChangeConfigurationNotification.type, {
      settings: { dpi: settings() },
    });
  }

  restart(): Promise<void> {
    void this.stop();
    return this.inTurn(() => this.start());
  }

  stop(): Promise<void> {
    return this.inTurn(async () => {
      const client = this.client;
      this.client = undefined;
      if (client?.isRunning()) {
        await client.dispose();
      }
    });
  }

  private inTurn(change: () => Promise<void>): Promise<void> {
    this.lastChange = this.lastChange.then(change).catch((error: unknown) => {
      this.output.error(describe(error));
      this.showStopped();
    });
    return this.lastChange;
  }

  private async start(): Promise<void> {
    const program = await findProgram(this.extensionPath);
    if (program === undefined) {
      this.showStopped();
      return;
    }
    this.client = this.createClient(program);
    await this.client.start();
  }

  /** The client library restarts a server that crashes, and gives up at the fifth crash in three minutes. */
  private createClient({ command, version }: Program): LanguageClient {
    const client = new LanguageClient(
      "dpi",
      // Windows looks for a bare name in the working directory first, so that is not the workspace.
      { command, args: ["lsp"], options: { cwd: this.extensionPath } },
      {
        documentSelector: [{ scheme: "file", language: "rust" }],
        outputChannel: this.output,
        initializationOptions: () => ({
          ...settings(),
          client: { showRule: true, status: true },
        }),
        markdown: { isTrusted: { enabledCommands: ["dpi.showRule"] } },
      },
    );
    client.onNotification(statusNotification, ({ state, message }) => {
      this.status.show(state, message);
    });
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Starting) {
        this.status.show("starting", `Starting ${version}`);
      } else if (newState === State.Running) {
        this.output.info(`${version} is running as process ${String(client.serverProcess?.pid)}: ${command}`);
      } else {
        this.showStopped();
      }
    });
    return client;
  }

  private showStopped(): void {
    this.status.show("stopped", "The dpi server is not running. Click to start it.");
  }
}

function settings(): object | undefined {
  return vscode.workspace.getConfiguration().get("dpi");
}
