import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Button } from "../design/button.tsx";
import { useEdits } from "../design/dialog.tsx";
import { Form, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { changeModelSettings, type ModelSetup } from "./queries.ts";

export const DOLLARS = { type: "number", min: 0, step: "any", required: true };

/** What the default model costs, without which no spend can be shown. */
export function Price({ setup: { model, settings } }: { setup: ModelSetup }): ReactNode {
  const saved = settings.prices[model];
  const [input, setInput] = useState(String(saved?.input ?? ""));
  const [output, setOutput] = useState(String(saved?.output ?? ""));
  const price = { input: Number(input), output: Number(output) };
  const unchanged = saved?.input === price.input && saved.output === price.output;
  useEdits(!unchanged && `${input}${output}` !== "");
  const save = useMutation({
    mutationFn: () => changeModelSettings(({ prices }) => ({ prices: { ...prices, [model]: price } })),
  });
  return (
    <Form onSubmit={save.mutate}>
      <div>
        <h3 className="truncate">Price of {model}</h3>
        <p className="faint">In US dollars per million tokens. Without one, its work is shown as unpriced.</p>
      </div>
      <div className="row bottom">
        <TextField label="Input" {...DOLLARS} value={input} onValue={setInput} />
        <TextField label="Output" {...DOLLARS} value={output} onValue={setOutput} />
        <Button type="submit" busy={save.isPending} disabled={unchanged}>
          {unchanged ? "Saved" : "Save price"}
        </Button>
      </div>
      <Failure error={save.error} />
    </Form>
  );
}
