import { useMutation } from "@tanstack/react-query";
import { Pause, Play, RotateCw, ScrollText } from "lucide-react";
import type { ReactNode } from "react";
import { Button, IconButton } from "../design/button.tsx";
import { openDialog } from "../design/dialog.tsx";
import { toastFailure } from "../design/toast.tsx";
import { type LifecycleAction, lifecycle } from "./lifecycle.ts";
import { LogsDialog } from "./logs-dialog.tsx";

const ICONS = { restart: RotateCw, pause: Pause, resume: Play };

interface Props {
  id: string;
  iconOnly?: boolean;
}

export function LifecycleButton(props: Props & { action: LifecycleAction; label: string }): ReactNode {
  const { id, action, label, iconOnly } = props;
  const { mutate, isPending } = useMutation({
    mutationFn: () => lifecycle(id, action),
    onError: (error) => toastFailure(`Could not ${action}`, error),
  });
  const shared = { icon: ICONS[action], busy: isPending, onClick: () => mutate() };
  if (iconOnly) return <IconButton label={label} {...shared} />;
  return (
    <Button compact {...shared}>
      {label}
    </Button>
  );
}

export function LogsButton({ id, iconOnly }: Props): ReactNode {
  const open = (): void => openDialog(<LogsDialog id={id} />);
  if (iconOnly) return <IconButton icon={ScrollText} label="View logs" onClick={open} />;
  return (
    <Button compact onClick={open}>
      View logs
    </Button>
  );
}
