import type { ReactNode } from "react";

export function ChannelsTab(_props: { id: string }): ReactNode {
  return null;
}
