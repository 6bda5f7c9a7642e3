import { type Browser, chromium } from "playwright-core";

export const CHROMIUM = process.env.CHROMIUM ?? Bun.which("chromium") ?? Bun.which("google-chrome");

/** A browser that can reach nothing but 127.0.0.1, localhost and the names below it. */
export async function launchChromium(): Promise<Browser> {
  if (!CHROMIUM) throw new Error("Chromium is missing; install it, or set CHROMIUM to its path");
  return chromium.launch({
    executablePath: CHROMIUM,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost, EXCLUDE *.localhost",
    ],
  });
}
