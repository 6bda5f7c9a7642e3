import { lookup } from "node:dns/promises";
import { bareHost, inRanges, isAddress, isLoopback, parseRange } from "../../infra/addresses.ts";
import { badRequest } from "../../infra/errors.ts";
import type { Settings } from "../settings.ts";

const MAX_URL_LENGTH = 2048;
const LOCALHOST = ["127.0.0.1", "::1"];

/** Cloud metadata services live here, so no setting opens them. */
const LINK_LOCAL = ["169.254.0.0/16", "fe80::/10"].map(parseRange);
const THIS_MACHINE = ["127.0.0.0/8", "::1", "0.0.0.0/8", "::"].map(parseRange);
const NOT_PUBLIC = [
  ...["10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "fc00::/7"],
  ...["100.64.0.0/10", "224.0.0.0/4", "240.0.0.0/4", "ff00::/8"],
  ...["192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "2001:db8::/32"],
]
  .map(parseRange)
  .concat(THIS_MACHINE);

/** Gives every address of a host name; none if it does not resolve. */
export type Resolver = (host: string) => Promise<string[]>;

export const systemResolver: Resolver = (host) =>
  lookup(host, { all: true }).then(
    (found) => found.map(({ address }) => address),
    () => [],
  );

/** Decides which addresses the server may call on an agent's word. Each refuses with 400 and the reason. */
export interface AddressGuard {
  checkAtRegistration(url: string): Promise<void>;
  /** Lets a name pass that does not resolve yet. */
  checkAtCreation(url: string): Promise<void>;
  /** The addresses that were checked. Connect to these, since the name may resolve differently a moment later. */
  checkAtDelivery(url: string): Promise<{ url: URL; addresses: string[] }>;
}

interface Deps {
  settings: Pick<Settings, "host" | "development" | "agentAllowRanges"> & Partial<Pick<Settings, "controlPlane">>;
  resolve: Resolver;
  /** Under TLS there are two. */
  ownPort(): number | number[];
}

export function createAddressGuard({ settings, resolve, ownPort }: Deps): AddressGuard {
  const isBlocked = (address: string): boolean =>
    inRanges(address, LINK_LOCAL) || (inRanges(address, NOT_PUBLIC) && !inRanges(address, settings.agentAllowRanges));

  async function check(text: string, { mustResolve }: { mustResolve: boolean }) {
    const url = text.length <= MAX_URL_LENGTH ? URL.parse(text) : null;
    if (!url?.hostname || !["http:", "https:"].includes(url.protocol)) {
      throw badRequest(`url must be an http or https address of at most ${MAX_URL_LENGTH} characters`);
    }
    // On a hosted org's machine, the neighbours are other orgs.
    if (url.hostname === "localhost" && !settings.controlPlane) return { url, addresses: LOCALHOST };
    const host = bareHost(url.hostname);
    const addresses = isAddress(host) ? [host] : await resolve(host);
    if (addresses.length === 0 && mustResolve) throw badRequest(`the host ${host} cannot be resolved`);
    if (addresses.some(isBlocked)) {
      throw badRequest(
        `url points to a blocked address; use poll delivery or molecule agent, or list a private range in MOLECULE_AGENT_ALLOW_CIDRS`,
      );
    }
    return { url, addresses };
  }

  return {
    checkAtRegistration: async (url) => void (await check(url, { mustResolve: true })),
    checkAtCreation: async (url) => void (await check(url, { mustResolve: false })),
    async checkAtDelivery(text) {
      const checked = await check(text, { mustResolve: true });
      const { hostname, port, protocol } = checked.url;
      if (hostname === "localhost" && !settings.development && !isLoopback(settings.host)) {
        throw badRequest("localhost is a blocked address on a server that listens on the network");
      }
      const isOwnPort = [ownPort()].flat().includes(Number(port || (protocol === "https:" ? 443 : 80)));
      if (isOwnPort && checked.addresses.some((one) => one === settings.host || inRanges(one, THIS_MACHINE))) {
        throw badRequest("the server's own port is a blocked address");
      }
      return checked;
    },
  };
}
