import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { ask, server } from "../api/server.ts";
import { Button } from "../design/button.tsx";
import { Form, TextField } from "../design/field.tsx";
import { Failure } from "../design/notice.tsx";
import { useStore } from "../state/store.ts";
import { checkSession, sessionProblem } from "./session.ts";

export function TokenForm(): ReactNode {
  const problem = useStore(sessionProblem);
  const [token, setToken] = useState("");
  const signIn = useMutation({
    async mutationFn() {
      sessionProblem.set(null);
      const code = /#code=(\S+)/.exec(token)?.[1];
      await ask(server.auth["sign-in"].post(code ? { code } : { token }));
      if (!(await checkSession()))
        throw new Error("This browser did not keep the session. Allow cookies for this site.");
    },
  });
  return (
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
    </Form>
  );
}
