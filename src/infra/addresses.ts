import ipaddr from "ipaddr.js";

type Address = ipaddr.IPv4 | ipaddr.IPv6;

export type AddressRange = [Address, number];

/** Takes `10.0.0.0/8` or a single address; throws on anything else. */
export function parseRange(text: string): AddressRange {
  if (text.includes("/")) return ipaddr.parseCIDR(text);
  const address = ipaddr.process(text);
  return [address, address.kind() === "ipv4" ? 32 : 128];
}

export function isAddress(text: string): boolean {
  return ipaddr.isValid(text);
}

/** IPv6 prefixes that carry an IPv4 address, and the byte at which it starts: mapped, SIIT, NAT64 and 6to4. */
const CARRIERS = Object.entries({ "::ffff:0:0/96": 12, "::ffff:0:0:0/96": 12, "64:ff9b::/96": 12, "2002::/16": 2 });
const CARRIER_RANGES = CARRIERS.map(([range, at]) => [ipaddr.IPv6.parseCIDR(range), at] as const);

function unwrap(address: Address): Address {
  if (address.kind() === "ipv4") return address;
  const bytes = address.toByteArray();
  const compatible = bytes.findIndex((byte) => byte !== 0) === 12;
  const at = compatible ? 12 : CARRIER_RANGES.find(([range]) => address.match(range))?.[1];
  return at === undefined ? address : new ipaddr.IPv4(bytes.slice(at, at + 4));
}

/** An IPv6 address that carries an IPv4 address is judged as that address. */
export function inRanges(text: string, ranges: readonly AddressRange[]): boolean {
  if (ranges.length === 0 || !ipaddr.isValid(text)) return false;
  const address = unwrap(ipaddr.parse(text));
  return ranges.some((range) => address.kind() === range[0].kind() && address.match(range));
}

/** Takes a host as a URL has it too. */
export function isLoopback(host: string): boolean {
  if (host === "localhost" || host === "127.0.0.1") return true;
  const address = bareHost(host);
  return ipaddr.isValid(address) && ipaddr.process(address).range() === "loopback";
}

/** The host as it stands in a URL. */
export function urlHost(host: string): string {
  return host.includes(":") ? `[${host}]` : host;
}

/** A URL's host without the brackets of an IPv6 address. */
export function bareHost(hostname: string): string {
  return hostname.replace(/^\[|\]$/g, "");
}

/** Whether nobody on the network can read or change what is sent there. */
export function isSecureOrLocal({ protocol, hostname }: URL): boolean {
  return protocol === "https:" || (protocol === "http:" && isLoopback(hostname));
}

/** For a setting that is an address without a path. Throws on what is no URL. */
export function parseOrigin(text: string): string | undefined {
  const url = new URL(text);
  return /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` ? url.origin : undefined;
}
