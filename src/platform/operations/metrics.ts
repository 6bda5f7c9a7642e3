import type { Answered } from "../../infra/http/edge.ts";

const METHODS = new Set(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]);

export interface Metrics {
  observe(answered: Answered): void;
  scrape(): Promise<Response>;
}

/** Counts in plain numbers, and loads the Prometheus library only for a server that is scraped. */
export function createMetrics({ openSockets }: { openSockets(): number }): Metrics {
  const totals = new Map<string, { labels: Record<string, string | number>; requests: number; seconds: number }>();

  return {
    observe({ method: sent, route: path, status, seconds }) {
      const method = METHODS.has(sent) ? sent : "other";
      const key = `${method} ${status} ${path}`;
      const total = totals.get(key) ?? { labels: { method, path, status }, requests: 0, seconds: 0 };
      total.requests++;
      total.seconds += seconds;
      totals.set(key, total);
    },

    async scrape() {
      const { Counter, Gauge, Registry } = await import("prom-client");
      const registry = new Registry();
      const registers = [registry];
      const counter = (name: string, help: string) =>
        new Counter({ name, help, labelNames: ["method", "path", "status"], registers });
      const requests = counter("molecule_http_requests_total", "HTTP requests answered");
      const seconds = counter("molecule_http_request_duration_seconds_total", "Time spent answering them");
      for (const total of totals.values()) {
        requests.inc(total.labels, total.requests);
        seconds.inc(total.labels, total.seconds);
      }
      new Gauge({ name: "molecule_websocket_connections_active", help: "Open WebSockets", registers }).set(
        openSockets(),
      );
      return new Response(await registry.metrics(), { headers: { "content-type": registry.contentType } });
    },
  };
}
