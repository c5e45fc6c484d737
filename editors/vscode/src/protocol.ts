// What `dpi lsp` adds to the Language Server Protocol.

import { NotificationType, RequestType } from "vscode-languageclient/node";

export interface ServerStatus {
  state: "indexing" | "ready" | "error";
  message: string;
}

export interface RulePage {
  title: string;
  /** A whole page, with no scripts. */
  html: string;
}

export interface RuleSummary {
  code: string;
  summary: string;
}

export const statusNotification = new NotificationType<ServerStatus>("dpi/status");

/** In both requests, `uri` is the document whose models are meant. */
export const ruleRequest = new RequestType<{ code: string; uri?: string }, RulePage, void>("dpi/rule");
export const rulesRequest = new RequestType<{ uri?: string }, RuleSummary[], void>("dpi/rules");
