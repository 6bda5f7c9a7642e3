import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api } from "../api/api.ts";
import { Button } from "../design/button.tsx";
import { Form, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { StepFrame } from "../first-run/step-frame.tsx";
import { useStore } from "../state/store.ts";
import { checkSession, sessionProblem } from "./session.ts";

export function SignIn(): ReactNode {
  const problem = useStore(sessionProblem);
  const [token, setToken] = useState("");
  const signIn = useMutation({
    async mutationFn() {
      sessionProblem.set(null);
      const code = /#code=(\S+)/.exec(token)?.[1];
      await api.signIn(code ? { code } : { token });
      if (!(await checkSession()))
        throw new Error("This browser did not keep the session. Allow cookies for this site.");
    },
  });
  return (
    <StepFrame title="Sign in" lead="Open the link that the server printed when it started, or paste a token.">
      <Form onSubmit={signIn.mutate}>
        <TextField
          label="Admin token or org API key"
          type="password"
          autoComplete="current-password"
          autoFocus
          required
          value={token}
          onValue={setToken}
        />
        <Failure error={signIn.error ?? problem} />
        <Button type="submit" variant="primary" busy={signIn.isPending}>
          Sign in
        </Button>
        <p className="faint small">
          No link? Run <code>molecule open</code> on the server for a new one. The admin token is the file{" "}
          <code>admin-token</code> in its data folder, unless you set <code>ADMIN_TOKEN</code>.
        </p>
      </Form>
    </StepFrame>
  );
}
