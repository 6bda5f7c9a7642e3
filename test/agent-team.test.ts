import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { calling, startCompany } from "./support/company.ts";
import { until } from "./support/wait.ts";

const nameIn = (system) => /^You are (.+?),/.exec(system)[1];

/** An agent calls the tools that a message lists as JSON and answers with their results; other messages it signs. */
function obey({ system, messages, last }) {
  if (last.role !== "tool") {
    return last.text.startsWith("[") ? { toolCalls: JSON.parse(last.text) } : `${nameIn(system)} did: ${last.text}`;
  }
  const results = messages.slice(messages.findLastIndex(({ role }) => role !== "tool") + 1);
  return results.map(({ text }) => text).join("\n");
}

const use = (agent, name, input) => agent.ask(JSON.stringify([{ name, input }]));

async function startTeam(script = obey) {
  const company = await startCompany(script);
  const lead = await company.hire({ name: "Lead" });
  const writer = await company.hire({ name: "Staff Writer", role: "Writes copy", parent_id: lead.id });
  return { ...company, lead, writer };
}

test("a lead delegates by name or by id, and the work is a child of its task", async () => {
  const { lead, writer, admin } = await startTeam();
  for (const workspace_id of ["staff-writer", writer.id]) {
    expect(await use(lead, "delegate_task", { workspace_id, task: "a poem" })).toBe("Staff Writer did: a poem");
  }
  const root = (await lead.tasks()).find(({ source }) => source === "user");
  expect((await admin.get(`/tasks/${root.id}`)).body.children).toMatchObject([
    { target_id: writer.id, source: lead.id },
  ]);
});

test("delegations of one reply run at the same time", async () => {
  const { lead, hire, model } = await startTeam(async (call) => {
    if (call.last.text === "meet")
      await until(() => model.requests.filter(({ last }) => last.text === "meet").length === 2);
    return obey(call);
  });
  await hire({ name: "Editor", parent_id: lead.id });
  const calls = ["Staff Writer", "Editor"].map((name) => ({
    name: "delegate_task",
    input: { workspace_id: name, task: "meet" },
  }));
  expect(await lead.ask(JSON.stringify(calls))).toBe("Staff Writer did: meet\nEditor did: meet");
});

test("a member can ask the lead that waits for it", async () => {
  const { lead } = await startTeam();
  const task = JSON.stringify([{ name: "delegate_task", input: { workspace_id: "Lead", task: "a ruling" } }]);
  expect(await use(lead, "delegate_task", { workspace_id: "Staff Writer", task })).toBe("Lead did: a ruling");
});

test("a wrong target comes back to the model with the reason, and nothing is sent", async () => {
  const { lead, writer, hire, admin } = await startTeam();
  const intern = await hire({ name: "Intern", parent_id: writer.id });
  const twin = await hire({ name: "staff writer", parent_id: lead.id });
  const send = (from, workspace_id) => use(from, "delegate_task", { workspace_id, task: "x" });
  expect(await send(intern, "Lead")).toBe('Error: you have no peer named "Lead"; your peers: Staff Writer');
  expect(await send(intern, lead.id)).toStartWith("Error: ");
  expect(await send(lead, "STAFF WRITER")).toMatch(new RegExp(`several peers.*${twin.id}`));
  expect((await admin.get("/tasks")).body.tasks.map(({ source }) => source)).toEqual(["user", "user", "user"]);
});

test("a member's failure reaches its lead in the provider's words", async () => {
  const { lead } = await startTeam((call) =>
    call.last.text === "x" ? { status: 400, error: "No credit" } : obey(call),
  );
  expect(await use(lead, "delegate_task", { workspace_id: "Staff Writer", task: "x" })).toMatch(
    /ended as failed: .*No credit/,
  );
});

test.each([
  ["delegate_task_async", "check_task_status", true],
  ["delegate_to_workspace", "check_delegation_status", true],
  ["delegate_task_async", "check_delegation_status", false],
])("after %s, one %s waits for the result (with its id: %p)", async (send, check, withId) => {
  const { lead } = await startTeam(({ system, messages, last }) => {
    if (nameIn(system) !== "Lead") return { text: "a slow poem", chunkDelayMs: 50 };
    if (messages.length === 1) return calling(send, { workspace_id: "Staff Writer", task: "a poem" });
    return messages.length === 3 ? calling(check, withId ? JSON.parse(last.text) : {}) : last.text;
  });
  expect([JSON.parse(await lead.ask("Go"))].flat()).toMatchObject([{ status: "completed", result: "a slow poem" }]);
});

test("only a lead can route a task to its team", async () => {
  const { lead, writer } = await startTeam();
  expect(await use(lead, "route_task_to_team", { task: "x" })).toMatch(/^Nothing was sent.*\n- Staff Writer/);
  expect(await use(lead, "route_task_to_team", { task: "x", preferred_member_id: writer.id })).toBe(
    "Staff Writer did: x",
  );
  expect(await use(writer, "route_task_to_team", { task: "x" })).toContain("no such tool");
});

test("an agent can look up its peers and itself", async () => {
  const { lead, writer } = await startTeam();
  expect(await use(lead, "list_peers")).toBe(
    `- Staff Writer (id ${writer.id}, your member, online); role: Writes copy`,
  );
  expect(JSON.parse(await use(writer, "get_workspace_info"))).toMatchObject({ id: writer.id, parent_id: lead.id });
});

test("what a member told the user on its own is known to it when the user replies", async () => {
  const { lead, writer, admin, model } = await startTeam();
  const task = JSON.stringify([{ name: "send_message_to_user", input: { message: "Red or blue?" } }]);
  expect(await use(lead, "delegate_task", { workspace_id: writer.id, task })).toBe("Sent.");
  const activity = (await admin.get(`/workspaces/${writer.id}/activity`)).body;
  expect(activity.filter(({ method }) => method === "notify")).toMatchObject([
    { response_body: { result: "Red or blue?" } },
  ]);
  await writer.ask("Blue");
  await writer.ask("Thanks");
  const heard = model.requests.at(-1).messages.map(({ text }) => text);
  expect(heard).toEqual(["(no message)", "Red or blue?", "Blue", "Staff Writer did: Blue", "Thanks"]);
});

test("the prompt has its parts in order", async () => {
  const { hire } = await startCompany(({ system }) => system);
  const top = await hire({ name: "Top", files: { "config.yaml": "shared_context: [brand.md]", "brand.md": "BRAND" } });
  const files = {
    "config.yaml": "prompt_files: [b.md, gone.md, a.md]\nskills: [review]",
    "a.md": "FILE A",
    "b.md": "FILE B",
    "MEMORY.md": "REMEMBERED",
    "skills/review/SKILL.md": "---\nname: Review\ndescription: WHEN\n---\nHOW",
  };
  const middle = await hire({ name: "Middle", parent_id: top.id, files });
  const low = await hire({ name: "Low", parent_id: middle.id });
  const parts = [
    "You are Middle",
    "FILE B",
    "FILE A",
    "REMEMBERED",
    "## Parent Context",
    "BRAND",
    "## Your Team",
    "- Low",
  ];
  parts.push("### Review", "WHEN", "HOW", "## Peers", low.id, "## When a Delegation Fails");
  expect(await middle.ask("Hello")).toMatch(new RegExp(parts.join(".*"), "s"));
  expect(await low.ask("Hello")).toContain("skills: Review");
  expect(middle.logs.join("")).toContain("gone.md is missing");
});

test("a changed config reaches the prompt, the card and AGENTS.md without a restart", async () => {
  const { hire, writeConfigs, read } = await startCompany(({ system }) => system);
  const agent = await hire({ name: "Ada", role: "Counts" });
  await writeConfigs(agent.id, {
    "config.yaml": "skills: [sums]\ndescription: Adds up",
    "skills/sums/SKILL.md": "CARRY",
  });
  await until(async () => (await read(agent.id)).agent_card.skills[0]?.id === "sums");
  expect(await agent.ask("Hello")).toContain("CARRY");
  expect(readFileSync(join(agent.dir, "AGENTS.md"), "utf8")).toMatch(/# Ada.*Counts.*Adds up.*\/a2a.*- delegate_task/s);

  writeFileSync(join(agent.dir, "AGENTS.md"), "My own rules");
  await writeConfigs(agent.id, { "config.yaml": "description: Subtracts" });
  await until(async () => (await read(agent.id)).agent_card.description === "Subtracts");
  expect(readFileSync(join(agent.dir, "AGENTS.md"), "utf8")).toBe("My own rules");
});

test("what an agent writes to /configs it can read at once, and its next prompt has it", async () => {
  const { lead, model } = await startTeam();
  const path = "/configs/MEMORY.md";
  const calls = [
    { name: "write_file", input: { path, content: "Likes tea" } },
    { name: "read_file", input: { path } },
  ];
  expect(await lead.ask(JSON.stringify(calls))).toEndWith("\nLikes tea");
  await until(async () => (await lead.ask("Hello")) && model.requests.at(-1).system.includes("Likes tea"));
});
