import type { ReactNode } from "react";
import { StepFrame } from "../first-run/step-frame.tsx";
import { hosting } from "../hosted/control-plane.ts";
import { HostedSignIn } from "../hosted/hosted-sign-in.tsx";
import { useStore } from "../state/store.ts";
import { TokenForm } from "./token-form.tsx";

export function SignIn(): ReactNode {
  const hosted = useStore(hosting);
  if (hosted) return <HostedSignIn {...hosted} />;
  return (
    <StepFrame title="Sign in" lead="Open the link that the server printed when it started, or paste a token.">
      <TokenForm />
      <p className="faint small">
        No link? Run <code>molecule open</code> on the server for a new one. The admin token is the file{" "}
        <code>admin-token</code> in its data folder, unless you set <code>ADMIN_TOKEN</code>.
      </p>
    </StepFrame>
  );
}
