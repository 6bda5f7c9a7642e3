import { QueryClientProvider } from "@tanstack/react-query";
import { CircleAlert } from "lucide-react";
import { createRoot } from "react-dom/client";
import { Boundary } from "./design/boundary.tsx";
import { Button } from "./design/button.tsx";
import { Empty } from "./design/notice.tsx";
import { restoreTheme } from "./design/theme.tsx";
import { startSession } from "./session/session.ts";
import { App } from "./shell/app.tsx";
import { queryClient } from "./state/queries.ts";

const broken = (
  <Empty
    icon={CircleAlert}
    title="The canvas broke"
    actions={<Button onClick={() => location.reload()}>Reload</Button>}
  >
    Your agents are still running. Reload the page to go on.
  </Empty>
);

restoreTheme();
startSession();
createRoot(document.getElementById("root") as HTMLElement).render(
  <QueryClientProvider client={queryClient}>
    <Boundary fallback={broken}>
      <App />
    </Boundary>
  </QueryClientProvider>,
);
