import { notFound } from "../../infra/errors.ts";
import { fullName } from "../../protocol/model-names.ts";
import { TASK_HEADER } from "../../protocol/wire.ts";
import type { Base } from "../base.ts";
import type { Budgets } from "../budgets/budgets.ts";
import { MODEL_SECRET, type Secrets } from "../secrets/secrets.ts";
import { endpoint } from "./addresses.ts";
import { answer } from "./answer.ts";
import { readCall } from "./call.ts";
import type { Connection } from "./connection.ts";
import { type Redact, redactor } from "./failures.ts";
import { FORMATS } from "./formats.ts";
import type { Meter } from "./meter.ts";
import type { Providers } from "./providers.ts";
import { createTally } from "./tally.ts";
import { sendWithRetries } from "./upstream.ts";

export interface GatewayRequest {
  workspaceId: string;
  provider: string;
  /** What follows the provider's name, with or without `v1/`. */
  path: string;
  request: Request;
}

export type Gateway = (incoming: GatewayRequest) => Promise<Response>;

export type GatewayDeps = Pick<Base, "log"> & { secrets: Secrets; budgets: Budgets };

export function createGateway({ log, secrets, budgets }: GatewayDeps, providers: Providers, meter: Meter): Gateway {
  async function route({ workspaceId, provider: name, path: written }: GatewayRequest) {
    const provider = await providers.require(name, workspaceId);
    const { paths } = FORMATS[provider.kind];
    const path = written.replace(/^(v1\/)+/, "");
    if (!Object.hasOwn(paths, path)) {
      const allowed = Object.keys(paths).map((each) => `/v1/${each}`);
      throw notFound(`for ${provider.name} the gateway passes on only ${allowed.join(", ")}`);
    }
    return { provider, path, metered: paths[path]?.metered };
  }

  async function redactorFor(workspaceId: string, { key }: Connection): Promise<Redact> {
    const values = await secrets.values(workspaceId).catch((): Record<string, string> => ({}));
    return redactor([key, ...Object.values({ ...values, [MODEL_SECRET]: null })]);
  }

  return async (incoming) => {
    const { workspaceId, request } = incoming;
    const { provider, path, metered } = await route(incoming);
    const call = await readCall(request, provider.kind);
    const stopped = metered && (await budgets.whyStopped(workspaceId));
    // In the provider's form, from which client libraries take the words.
    if (stopped) return Response.json(FORMATS[provider.kind].error(stopped, "budget_exceeded"), { status: 402 });
    const tally = createTally(provider.kind, call.body);
    const model = fullName({ provider: provider.name, name: call.model });
    const taskId = request.headers.get(TASK_HEADER);

    async function record(): Promise<boolean> {
      try {
        if (metered) await meter.record({ workspaceId, taskId, model, usage: tally.usage() });
        return true;
      } catch (error) {
        log.error("a model call could not be recorded", { workspace_id: workspaceId, model, error });
        return false;
      }
    }
    let recorded: Promise<boolean> | undefined;

    const { signal } = request;
    const headers = {
      "content-type": "application/json",
      ...FORMATS[provider.kind].headers(provider.key, request.headers),
    };
    return answer(
      await sendWithRetries({ url: endpoint(provider, path), headers, signal, send: provider.send }, call),
      {
        provider,
        tally,
        signal,
        call,
        settle: () => (recorded ??= record()),
        redactor: () => redactorFor(workspaceId, provider),
      },
    );
  };
}
