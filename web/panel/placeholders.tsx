import { CircleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "../design/button.tsx";
import { Empty, Loading } from "../design/notice.tsx";

export function Arriving(): ReactNode {
  return <Loading>Loading…</Loading>;
}

export function Broken(): ReactNode {
  return (
    <Empty
      icon={CircleAlert}
      title="This could not be shown"
      actions={<Button onClick={() => location.reload()}>Reload</Button>}
    >
      The server may be down, or newer than this page. Reload to go on.
    </Empty>
  );
}
