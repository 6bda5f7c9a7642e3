import { type Static, type TObject, type TProperties, Type } from "@sinclair/typebox";
import type { Args, ToolListing } from "../rpc.ts";

export interface Calling {
  workspaceId: string;
  /** Aborts when the client leaves or the server stops. */
  signal: AbortSignal;
}

export interface BridgeTool extends ToolListing {
  inputSchema: TObject;
  /** Gives the text for the model, or a value that becomes JSON. `args` must fit `inputSchema`. */
  run(args: Args, calling: Calling): Promise<unknown>;
}

export function tool<Input extends TProperties>(definition: {
  name: string;
  description: string;
  input: Input;
  readOnly?: true;
  run(args: Static<TObject<Input>>, calling: Calling): Promise<unknown>;
}): BridgeTool {
  const { name, description, input, readOnly = false, run } = definition;
  return {
    name,
    description,
    inputSchema: Type.Object<TProperties>(input),
    annotations: { readOnlyHint: readOnly, destructiveHint: false },
    run: run as BridgeTool["run"],
  };
}
