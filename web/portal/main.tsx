import { QueryClientProvider, useMutation, useQuery } from "@tanstack/react-query";
import { LogOut } from "lucide-react";
import type { ReactNode } from "react";
import { createRoot } from "react-dom/client";
import type { User } from "../api/control-plane.ts";
import { signedIn } from "../api/request.ts";
import { Brand } from "../design/brand.tsx";
import { IconButton } from "../design/button.tsx";
import { DialogOutlet } from "../design/dialog.tsx";
import { Failure, Notice } from "../design/notice.tsx";
import { restoreTheme, ThemeButton } from "../design/theme.tsx";
import { useStore } from "../state/store.ts";
import { call, queries, type Site } from "./api.ts";
import { Orgs } from "./orgs.tsx";

function SignIn({ site }: { site: Site }): ReactNode {
  return (
    <div className="portal-card narrow stack">
      <div>
        <h1>Run a company of AI agents</h1>
        <p className="portal-lead">Draw an org chart, and every box on it gets to work.</p>
      </div>
      {site.sign_in ? (
        <div className="stack tight">
          <a className="button primary" href="/cp/auth/login">
            Sign in
          </a>
          <a className="button" href="/cp/auth/signup">
            Create an account
          </a>
        </div>
      ) : (
        <Notice tone="warn">
          Sign-in is not set up here. The operator turns it on with <code>OIDC_ISSUER</code>.
        </Notice>
      )}
    </div>
  );
}

function Portal(): ReactNode {
  const site = useQuery({ queryKey: ["site"], queryFn: () => call<Site>("GET", "/site") });
  const me = useQuery({ queryKey: ["me"], queryFn: () => call<User>("GET", "/auth/me"), staleTime: Infinity });
  const signOut = useMutation({
    mutationFn: () => call("POST", "/auth/signout"),
    onSuccess: () => signedIn.set(false),
  });
  const signedOut = useStore(signedIn) === false;
  const user = signedOut ? undefined : me.data;
  return (
    <div className="portal">
      <header className="row">
        <Brand />
        <span className="grow" />
        {user && <span className="faint truncate">{user.email ?? user.user_id}</span>}
        <ThemeButton />
        {user && <IconButton icon={LogOut} label="Sign out" onClick={() => signOut.mutate()} />}
      </header>
      <main className="stack">
        <Failure
          error={site.error ?? (signedOut ? null : (me.error ?? signOut.error))}
          retry={() => location.reload()}
        />
        {site.data && signedOut && <SignIn site={site.data} />}
        {site.data && user && <Orgs site={site.data} user={user} />}
      </main>
      <footer className="row small">
        <a href="/legal/terms">Terms</a>
        <a href="/legal/privacy">Privacy</a>
      </footer>
      {user && <DialogOutlet />}
    </div>
  );
}

restoreTheme();
createRoot(document.getElementById("root") as HTMLElement).render(
  <QueryClientProvider client={queries}>
    <Portal />
  </QueryClientProvider>,
);
