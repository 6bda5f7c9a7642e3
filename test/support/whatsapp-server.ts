import { createHmac, randomBytes } from "node:crypto";
import { afterTest } from "./cleanup.ts";
import { plannedRefusals } from "./refusals.ts";

const USER_ID = /^[A-Z]{2}\.\w+$/;

function refuse(status, code, message, details) {
  const data = details && { messaging_product: "whatsapp", details };
  return Response.json({ error: { message, type: "OAuthException", code, error_data: data } }, { status });
}

/** A loopback stand-in for the WhatsApp Cloud API. */
export function startWhatsAppServer() {
  const numbers = [];
  const messages = [];
  const refusals = plannedRefusals({
    // Meta states no wait, and its status is 400.
    rate: () => refuse(400, 130429, "(#130429) Rate limit hit"),
    outage: () => refuse(500, 131000, "(#131000) Something went wrong"),
    chat: () => refuse(400, 131047, "(#131047) Re-engagement message", "More than 24 hours have passed."),
  });
  const typing = [];
  let serial = 0;
  const wamid = () => `wamid.${Buffer.from(`message ${++serial}`).toString("base64")}`;

  function send(number, body) {
    const invalid = (details) => refuse(400, 100, "(#100) Invalid parameter", details);
    if (body?.messaging_product !== "whatsapp") return invalid("The parameter messaging_product is required.");
    if (body.status === "read") {
      if (!body.message_id?.startsWith("wamid.")) return invalid("Invalid message ID.");
      if (body.typing_indicator) typing.push(body.message_id);
      return Response.json({ success: true });
    }
    const planned = refusals.next();
    if (planned) return planned;
    const to = body.to ?? body.recipient;
    if (!(body.to ? /^\+?[\d ()-]+$/ : USER_ID).test(to)) return invalid("The recipient is not valid.");
    if (!body.text?.body) return invalid("The parameter text['body'] is required.");
    if ([...body.text.body].length > 4096) return invalid("Param text['body'] must be at most 4096 characters long.");
    const id = wamid();
    messages.push({ number, id, to, text: body.text.body });
    return Response.json({ messaging_product: "whatsapp", contacts: [{ input: to }], messages: [{ id }] });
  }

  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const [, , id, edge] = new URL(request.url).pathname.split("/");
      const token = request.headers.get("authorization")?.replace("Bearer ", "");
      const number = numbers.find(({ accessToken }) => accessToken === token);
      // Meta does quote a token that it cannot read.
      if (!number) return refuse(401, 190, `Malformed access token ${token}`);
      if (number.revoked) return refuse(401, 190, "Error validating access token: Session has expired.");
      if (id !== number.id) return refuse(400, 100, `Unsupported request. Object with ID '${id}' does not exist`);
      if (edge !== "messages") return refuse(400, 2500, "Unknown path components");
      return send(number, await request.json().catch(() => null));
    },
  });
  afterTest(() => void server.stop(true));

  /** A business number. Numbers of one app share its secret. */
  function addNumber({ appSecret = randomBytes(16).toString("hex") } = {}) {
    const change = (value) => ({
      field: "messages",
      value: { messaging_product: "whatsapp", metadata: { phone_number_id: number.id }, ...value },
    });
    const number = {
      id: String(106_000_000_000_000 + numbers.length),
      accessToken: `EAA${randomBytes(40).toString("hex")}`,
      appSecret,
      verifyToken: randomBytes(12).toString("hex"),
      revoked: false,

      /** `from` is a phone number, or the user id of someone who hides theirs. */
      message(from, text, fields = {}) {
        const hidden = USER_ID.test(from);
        const userId = hidden ? from : `US.9${from}`;
        const phone = hidden ? undefined : from;
        const sent = { from: phone, from_user_id: userId, id: wamid(), timestamp: "1700000000" };
        return change({
          contacts: [{ profile: { name: `name-${from}` }, wa_id: phone, user_id: userId }],
          messages: [{ ...sent, type: "text", text: { body: text }, ...fields }],
        });
      },
      status: (to, status, errors) => change({ statuses: [{ id: wamid(), recipient_id: to, status, errors }] }),
      request: (...changes) =>
        number.sign(JSON.stringify({ object: "whatsapp_business_account", entry: [{ id: "1", changes }] })),
      sign(body) {
        const signature = `sha256=${createHmac("sha256", appSecret).update(body).digest("hex")}`;
        return {
          method: "POST",
          body,
          headers: { "content-type": "application/json", "x-hub-signature-256": signature },
        };
      },
    };
    number.config = {
      access_token: number.accessToken,
      phone_number_id: number.id,
      app_secret: appSecret,
      verify_token: number.verifyToken,
    };
    numbers.push(number);
    return number;
  }

  return {
    url: `${server.url.origin}/v26.0`,
    messages,
    typing,
    addNumber,
    refuseSends: refusals.plan,
  };
}
