import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Button } from "../design/button.tsx";
import { closeDialog, Dialog, openDialog } from "../design/dialog.tsx";
import { Form } from "../design/field.tsx";
import { fleet } from "./fleet.ts";
import { topsOf } from "./hierarchy.ts";
import { LeadField } from "./lead-field.tsx";
import { move, UNPLACED } from "./moves.ts";
import { nameList } from "./short-names.ts";

function MoveDialog({ ids }: { ids: readonly string[] }): ReactNode {
  const [movers] = useState(() => topsOf(fleet.get(), ids));
  const [leadId, setLeadId] = useState(movers[0]?.parent_id ?? "");
  const parent_id = leadId || null;
  const moving = useMutation({
    mutationFn: () =>
      move(movers.filter((mover) => mover.parent_id !== parent_id).map(({ id }) => ({ id, parent_id, ...UNPLACED }))),
    onSuccess: closeDialog,
  });
  return (
    <Dialog narrow title={`Move ${nameList(movers)}`}>
      <Form onSubmit={moving.mutate}>
        <LeadField except={ids} error={moving.error} value={leadId} onValue={setLeadId} />
        <div className="dialog-foot row end">
          <Button onClick={closeDialog}>Cancel</Button>
          <Button type="submit" variant="primary" busy={moving.isPending}>
            Move
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}

export function openMove(ids: readonly string[]): void {
  openDialog(<MoveDialog ids={ids} />);
}
