import type { Clock } from "../../infra/clock.ts";
import type { Sql } from "../../infra/database/database.ts";
import { type Environment, environmentReader } from "../../infra/environment.ts";
import type { Budget } from "../../protocol/budget.ts";
import { spendThisMonth, type WorkspaceRow } from "../workspaces/row.ts";
import type { Workspaces } from "../workspaces/workspaces.ts";
import { dayOf, tokensIn, usageOn } from "./usage.ts";

const DEFAULT_TOKEN_LIMIT = 5_000_000;

/** One limit, and how much of it is used. */
export interface Gauge {
  owner: WorkspaceRow;
  team: boolean;
  kind: "cents" | "tokens";
  /** The UTC month or day. */
  period: string;
  used: number;
  limit: number;
}

/** The cost of these reads grows with the size of a team, never with the number of calls. */
export interface Standing {
  of(sql: Sql, row: WorkspaceRow): Promise<Budget>;
  /** Every limit that binds a workspace: its own, then those of the leads above it that include their team. */
  gauges(sql: Sql, row: WorkspaceRow): Promise<Gauge[]>;
}

export interface StandingDeps {
  clock: Clock;
  env: Environment;
  workspaces: Workspaces;
}

export function createStanding({ clock, env, workspaces }: StandingDeps): Standing {
  const defaultLimit = defaultTokenLimit(env);

  async function settingsOf(sql: Sql, rows: WorkspaceRow[]) {
    const ids = rows.map(({ id }) => id);
    const found = await sql.selectFrom("budgets").selectAll().where("workspace_id", "in", ids).execute();
    return new Map(found.map((settings) => [settings.workspace_id, settings]));
  }
  type Settings = Awaited<ReturnType<typeof settingsOf>>;

  async function budgetOf(sql: Sql, row: WorkspaceRow, settings: Settings): Promise<Budget> {
    const own = settings.get(row.id);
    const include_team = own?.include_team === 1;
    // Removed members count too, or replacing one would give the team a new budget.
    const covered = include_team ? [row, ...(await workspaces.descendants(row.id, sql))] : [row];
    const cents = covered
      .map((member) => spendThisMonth(member, clock))
      .reduce((sum, { metered_usd, reported_cents }) => sum + Math.max(metered_usd * 100, reported_cents), 0);
    const spend = Math.round(cents);
    const ids = covered.map(({ id }) => id);
    return {
      budget_limit: row.budget_limit,
      monthly_spend: spend,
      budget_used: spend,
      budget_remaining: row.budget_limit === null ? null : row.budget_limit - spend,
      token_limit: own?.has_token_limit ? own.token_limit : defaultLimit,
      tokens_today: tokensIn(await usageOn(sql, dayOf(clock), ids)),
      include_team,
    };
  }

  return {
    of: async (sql, row) => budgetOf(sql, row, await settingsOf(sql, [row])),

    async gauges(sql, row) {
      const line = [row, ...(await workspaces.ancestors(row, sql))];
      const settings = await settingsOf(sql, line);
      const day = dayOf(clock);
      const gauges: Gauge[] = [];
      for (const owner of line.filter((one) => one === row || settings.get(one.id)?.include_team)) {
        const budget = await budgetOf(sql, owner, settings);
        const add = (kind: Gauge["kind"], period: string, used: number, limit: number | null): unknown =>
          limit !== null && gauges.push({ owner, team: budget.include_team, kind, period, used, limit });
        add("cents", day.slice(0, 7), budget.monthly_spend, budget.budget_limit);
        add("tokens", day, budget.tokens_today, budget.token_limit);
      }
      return gauges;
    },
  };
}

export function isSpent({ used, limit }: Gauge): boolean {
  return used >= limit;
}

/** By name, since the id of a lead that is still unclaimed must not reach its team. */
export function describeSpent({ owner, team, kind, used, limit }: Gauge): string {
  const who = team ? `the team of ${owner.name}` : owner.name;
  const dollars = (cents: number): string => `$${(cents / 100).toFixed(2)}`;
  const count = (tokens: number): string => tokens.toLocaleString("en-US");
  return kind === "cents"
    ? `${who} has spent ${dollars(used)} of ${dollars(limit)} this month (UTC); an admin can raise its budget_limit`
    : `${who} has used ${count(used)} of ${count(limit)} tokens today (UTC); an admin can raise its token_limit`;
}

function defaultTokenLimit(env: Environment): number | null {
  const stated = environmentReader(env).parsed(
    "MOLECULE_DEFAULT_TOKEN_LIMIT",
    "a whole number of tokens above 0, or none",
    (text) => (/^(none|null)$/i.test(text) ? "none" : /^[1-9]\d{0,11}$/.test(text) ? Number(text) : undefined),
  );
  return stated === "none" ? null : (stated ?? DEFAULT_TOKEN_LIMIT);
}
