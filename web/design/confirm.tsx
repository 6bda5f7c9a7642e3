import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Button } from "./button.tsx";
import { Dialog, question } from "./dialog.tsx";
import { Failure } from "./notice.tsx";

interface Question {
  title: string;
  /** What follows from saying yes. */
  body: ReactNode;
  /** The verb on the button. */
  action: string;
  danger?: boolean;
  /** Runs on yes. If it throws, the question stays open with the reason. */
  run?(): unknown;
}

function Confirm({ title, body, action, danger, run, answer }: Question & { answer(yes: boolean): void }): ReactNode {
  const act = useMutation({ mutationFn: async () => run?.(), onSuccess: () => answer(true) });
  return (
    <Dialog title={title} narrow onClose={() => answer(false)}>
      <div className="stack">
        <div className="prose">{body}</div>
        <Failure error={act.error} />
        <div className="row end">
          <Button data-first onClick={() => answer(false)}>
            Cancel
          </Button>
          <Button variant={danger ? "danger" : "primary"} busy={act.isPending} onClick={() => act.mutate()}>
            {action}
          </Button>
        </div>
      </div>
    </Dialog>
  );
}

/** True once the user has said yes and `run` has succeeded. */
export function confirmAction(asked: Question): Promise<boolean> {
  return new Promise((resolve) => {
    function answer(yes: boolean): void {
      question.set(null);
      resolve(yes);
    }
    question.set(<Confirm key={asked.title} {...asked} answer={answer} />);
  });
}
