const CLOSED = "http://127.0.0.1:1";

/** A test that names no stand-in for a chat platform reaches a closed port, and never the real one. */
export const CLOSED_SERVICES = {
  TELEGRAM_API_URL: CLOSED,
  SLACK_API_URL: CLOSED,
  DISCORD_API_URL: CLOSED,
  WHATSAPP_API_URL: CLOSED,
};
