import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { ProviderTest } from "../../src/protocol/models.ts";
import { Button } from "../design/button.tsx";
import { Form, SelectField, TextField } from "../design/field.tsx";
import { count, sentence } from "../design/format.ts";
import { Failure, Notice } from "../design/notice.tsx";
import { changeModelSettings, type ModelSetup } from "./queries.ts";

/** Providers list these beside the models that can hold a conversation. */
const NOT_FOR_CHAT = /embed|whisper|tts|dall-e|image|audio|realtime|moderation|transcribe|davinci|babbage|sora|rerank/i;

interface Props {
  provider: string;
  test: ProviderTest;
  setup: ModelSetup;
  /** Saves a provider that failed its test. */
  saveAnyway(): Promise<void>;
  onDone(): void;
}

/** Shows how a provider's test went, and makes one of its models the default. */
export function ChooseModel({ provider, test, setup, saveAnyway, onDone }: Props): ReactNode {
  const listed = test.models.toSorted((a, b) => Number(NOT_FOR_CHAT.test(a)) - Number(NOT_FOR_CHAT.test(b)));
  const [model, setModel] = useState(listed.find((name) => `${provider}:${name}` === setup.model) ?? listed[0] ?? "");
  const [byHand, setByHand] = useState(false);
  const save = useMutation({
    async mutationFn() {
      if (!test.ok) await saveAnyway();
      await changeModelSettings(() => ({ default_model: `${provider}:${model.trim()}` }));
    },
    onSuccess: onDone,
  });

  if (!test.ok && !byHand) {
    const override = (
      <Button compact onClick={() => setByHand(true)}>
        Name a model anyway
      </Button>
    );
    return (
      <Notice tone="bad" actions={override}>
        {sentence(test.error ?? "the provider did not answer")}
      </Notice>
    );
  }
  const field = { label: "Default model", hint: "Every agent uses it, unless it names its own.", value: model };
  return (
    <Form onSubmit={save.mutate}>
      {test.ok && (
        <Notice tone="good">
          Connected. It offers {listed.length > 0 ? count(listed.length, "model") : "no list of models, so type a name"}
          .
        </Notice>
      )}
      {listed.length > 0 ? (
        <SelectField {...field} options={listed.map((name) => [name, name])} onValue={setModel} />
      ) : (
        <TextField {...field} required onValue={setModel} />
      )}
      <Failure error={save.error} />
      <Button type="submit" variant="primary" busy={save.isPending}>
        Use this model
      </Button>
      {test.ok && setup.serving && <Button onClick={onDone}>Keep the present default</Button>}
    </Form>
  );
}
