import { alone } from "../../infra/cluster.ts";
import type { Base } from "../base.ts";
import type { Membership } from "./membership.ts";

type Deps = Pick<Base, "db" | "coordination" | "log" | "stopping">;

export async function openMembership({ db, coordination, log, stopping }: Deps): Promise<Membership> {
  const { seat } = db;
  const { server } = coordination;
  if (!seat) return { cluster: alone, async join() {}, async leave() {} };
  const { sharingMember, soleMember } = await import("./membership.ts");
  return server ? sharingMember({ ...server, seat, log, stopping }) : soleMember(seat, log);
}
