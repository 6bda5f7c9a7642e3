import type { UseInfiniteQueryResult } from "@tanstack/react-query";
import { ArrowLeft } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "../design/button.tsx";

export function ShowOlder({ query }: { query: UseInfiniteQueryResult }): ReactNode {
  if (!query.hasNextPage) return null;
  return (
    <Button className="self-start" busy={query.isFetchingNextPage} onClick={() => query.fetchNextPage()}>
      Show older
    </Button>
  );
}

export function BackLink({ href, children }: { href: string; children: string }): ReactNode {
  return (
    <a className="button link" href={href}>
      <ArrowLeft />
      {children}
    </a>
  );
}
