import { useMutation, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Org, User } from "../api/control-plane.ts";
import { Avatar } from "../design/avatar.tsx";
import { Badge } from "../design/badge.tsx";
import { Button } from "../design/button.tsx";
import { Segments } from "../design/choice.tsx";
import { confirmAction } from "../design/confirm.tsx";
import { closeDialog, Dialog } from "../design/dialog.tsx";
import { Form, TextField } from "../design/field.tsx";
import { List, Row } from "../design/list.tsx";
import { Loaded } from "../design/page.tsx";
import { call, refreshOrgs } from "./api.ts";

interface Member {
  id: string;
  user_id: string | null;
  email: string | null;
  role: Org["role"];
}

const ROLES = [
  ["member", "Member"],
  ["owner", "Owner"],
] as const;

function AddMember({ path }: { path: string }): ReactNode {
  const [email, setEmail] = useState("");
  const [role, setRole] = useState<Org["role"]>("member");
  const add = useMutation({
    mutationFn: () => call("POST", path, { email, role }).then(refreshOrgs),
    onSuccess: () => setEmail(""),
  });
  return (
    <Form onSubmit={add.mutate}>
      <TextField
        label="Email"
        type="email"
        required
        value={email}
        onValue={setEmail}
        error={add.error}
        hint="No mail is sent: they find the org here when they sign in. Every member has full use of its canvas."
      />
      <div className="row">
        <Segments label="Role" compact value={role} options={ROLES} onValue={setRole} />
        <span className="grow" />
        <Button type="submit" variant="primary" busy={add.isPending}>
          Add
        </Button>
      </div>
    </Form>
  );
}

export function MembersDialog({ org, user }: { org: Org; user: User }): ReactNode {
  const path = `/orgs/${org.slug}/members`;
  const query = useQuery({
    queryKey: ["orgs", org.slug, "members"],
    queryFn: () => call<{ members: Member[] }>("GET", path),
  });

  function row({ id, user_id, email, role }: Member): ReactNode {
    const name = email ?? user_id ?? "";
    const self = user_id === user.user_id;
    const action = self ? "Leave" : "Remove";
    async function remove(): Promise<void> {
      const body = `${self ? "You" : name} will lose access within 30 seconds. API keys made in the org stay valid.`;
      const title = self ? `Leave ${org.name}?` : `Remove ${name}?`;
      if (!(await confirmAction({ title, body, action, danger: true, run: () => call("DELETE", `${path}/${id}`) })))
        return;
      if (self) closeDialog();
      await refreshOrgs();
    }
    return (
      <Row
        key={id}
        lead={<Avatar name={name.replace(/@.*/, "")} />}
        title={name}
        marks={
          <>
            {role === "owner" && <Badge tone="accent">Owner</Badge>}
            {!user_id && <Badge>Invited</Badge>}
          </>
        }
        actions={
          (self || org.role === "owner") && (
            <Button compact variant="quiet" aria-label={self ? undefined : `Remove ${name}`} onClick={remove}>
              {action}
            </Button>
          )
        }
      />
    );
  }

  return (
    <Dialog title={`Members of ${org.name}`}>
      <div className="stack">
        <Loaded query={query} what="the members">
          {({ members }) => <List label="Members">{members.map(row)}</List>}
        </Loaded>
        {org.role === "owner" && <AddMember path={path} />}
      </div>
    </Dialog>
  );
}
