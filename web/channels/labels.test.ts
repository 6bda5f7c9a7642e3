import { expect, test } from "bun:test";
import { slack } from "../../src/platform/channels/slack/kind.ts";
import { withLabels } from "./labels.ts";

test.each([
  [
    "invalid channel config: give bot_token with channel_id, or webhook_url",
    'give "Bot token" with "Channel ids", or "Incoming webhook URL"',
  ],
  [
    "webhook_url must start with https://hooks.slack.com/username/",
    '"Incoming webhook URL" must start with https://hooks.slack.com/username/',
  ],
  ["Slack answered invalid_bot_token", "Slack answered invalid_bot_token"],
])("%s is shown with the form's labels", (reason, shown) => {
  expect(withLabels(reason, slack.schema)).toBe(shown);
});
