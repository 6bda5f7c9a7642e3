import { Pencil, Plus } from "lucide-react";
import type { ReactNode } from "react";
import type { ModelSettings } from "../../src/protocol/models.ts";
import { Badge } from "../design/badge.tsx";
import { Button, IconButton } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { TextField } from "../design/field.tsx";
import { FormDialog, useDraft } from "../design/form-dialog.tsx";
import { List, Row } from "../design/list.tsx";
import { NoRows, Section } from "../design/page.tsx";
import { RemoveButton } from "../design/remove-button.tsx";
import { ModelField } from "../models/model-field.tsx";
import { changeModelSettings, type ModelSetup, replaced } from "../models/queries.ts";

function PriceDialog({ model: before, settings }: { model?: string; settings: ModelSettings }): ReactNode {
  const price = settings.prices[before ?? ""];
  const draft = useDraft({
    initial: {
      model: before ?? "",
      input: String(price?.input ?? ""),
      output: String(price?.output ?? ""),
      window: String(settings.context_windows[before ?? ""] ?? ""),
    },
    named: { model: /full model name/ },
    save: ({ model, input, output, window }) =>
      changeModelSettings(({ prices, context_windows }) => ({
        prices: replaced(
          prices,
          before,
          model.trim(),
          input ? { input: Number(input), output: Number(output) } : undefined,
        ),
        context_windows: replaced(context_windows, before, model.trim(), window ? Number(window) : undefined),
      })),
  });
  const { input, output, window } = draft.values;
  const dollars = {
    type: "number",
    min: 0,
    step: "any",
    required: Boolean(input || output || !window),
    hint: "US dollars per million tokens",
  };
  return (
    <FormDialog title={before ? "Edit the price" : "Add a price"} action="Save" draft={draft}>
      <ModelField required placeholder="provider:model" {...draft.bind("model")} />
      <div className="field-pair">
        <TextField label="Input" {...dollars} {...draft.bind("input")} />
        <TextField label="Output" {...dollars} {...draft.bind("output")} />
      </div>
      <TextField
        label="Context window"
        type="number"
        min={256}
        placeholder="Unknown"
        hint="In tokens. With it, agents shorten a conversation before it overflows."
        {...draft.bind("window")}
      />
    </FormDialog>
  );
}

function PriceRow({ model, settings }: { model: string; settings: ModelSettings }): ReactNode {
  const [price, window] = [settings.prices[model], settings.context_windows[model]];
  const facts = [
    price && `$${price.input} in, $${price.output} out`,
    window && `${window.toLocaleString("en")} tokens of context`,
  ];
  const remove = () =>
    changeModelSettings(({ prices, context_windows }) => ({
      prices: replaced(prices, model),
      context_windows: replaced(context_windows, model),
    }));
  const actions = (
    <>
      <IconButton
        compact
        icon={Pencil}
        label={`Edit the price of ${model}`}
        onClick={() => openDialog(<PriceDialog model={model} settings={settings} />)}
      />
      {(price || window) && (
        <RemoveButton name={`the price of ${model}`} remove={remove}>
          Its calls count as unpriced from now on, so budgets in dollars no longer stop them.
        </RemoveButton>
      )}
    </>
  );
  return (
    <Row
      title={model}
      marks={!price && <Badge tone="warn">No price</Badge>}
      detail={facts.filter(Boolean).join(" · ")}
      actions={actions}
    />
  );
}

export function Prices({ setup: { settings, model, serving } }: { setup: ModelSetup }): ReactNode {
  const named = [
    ...Object.keys(settings.prices),
    ...Object.keys(settings.context_windows),
    ...(serving ? [model] : []),
  ];
  const models = [...new Set(named)].sort();
  const add = (
    <Button icon={Plus} onClick={() => openDialog(<PriceDialog settings={settings} />)}>
      Add a price
    </Button>
  );
  return (
    <Section title="Prices" hint="Per million tokens. Spend and budgets in dollars rest on these." actions={add}>
      {models.length === 0 ? (
        <NoRows>No prices yet. Add one for each model that you use.</NoRows>
      ) : (
        <List label="Prices">
          {models.map((name) => (
            <PriceRow key={name} model={name} settings={settings} />
          ))}
        </List>
      )}
    </Section>
  );
}
